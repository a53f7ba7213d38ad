package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.store.volume.Volumes;
import org.jspecify.annotations.Nullable;

/**
 * How far a draft has got: it has the state {@code identity} up to and including {@code lastKey}.
 *
 * @param baseIdentity that of the snapshot from which the records tell the changes, or 0
 */
public record LoadProgress(long identity, long baseIdentity, byte[] lastKey) {
  /** "FxfsDft\n". */
  private static final Frame FRAME = new Frame("a draft's progress", 0x4678_6673_4466_740aL, 1);

  /** That of the volume's draft, or null if it has none that can be resumed. */
  public static @Nullable LoadProgress of(Volumes volumes, String volume) {
    return decode(volumes.draftProgressOf(volume));
  }

  static @Nullable LoadProgress decode(byte @Nullable [] bytes) {
    if (bytes == null) {
      return null;
    }
    ByteReader in = FRAME.unwrap(bytes);
    return new LoadProgress(in.u64(), in.u64(), in.sized());
  }

  byte[] encode() {
    return FRAME.wrap(new ByteWriter(64).u64(identity).u64(baseIdentity).sized(lastKey).toArray());
  }
}
