package dev.fxfs.internal.cluster.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.store.portable.Still;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * What a volume remembers of one replica. It is written before a transfer and not after it: the
 * head says whether {@code next} was published.
 *
 * @param url by which the replica was last reached
 * @param token the head has the same one for as long as this volume is the writer
 * @param base what was published when {@code next} was taken
 */
record Note(ClusterUrl url, long token, @Nullable Mark base, @Nullable Mark next) {
  /** "FxfsSrc\n". */
  private static final Frame FRAME =
      new Frame("a volume's note of a replica", 0x467866735372630aL, 1);

  /** Ties a state in the cluster to the still that has the same contents. */
  record Mark(long stateId, long stillId) {
    /** The volume answers for the state, but cannot tell how it differs from it. */
    static final long NO_STILL = -1;

    Mark withoutStill() {
      return new Mark(stateId, NO_STILL);
    }
  }

  static Note decode(byte[] bytes) {
    ByteReader in = FRAME.unwrap(bytes);
    return new Note(
        ClusterUrl.parse(new String(in.sized(), UTF_8)), in.u64(), markOf(in), markOf(in));
  }

  byte[] encode() {
    ByteWriter out = new ByteWriter(256).sized(url.toString().getBytes(UTF_8)).u64(token);
    for (Mark mark : Arrays.asList(base, next)) {
      out.u8(mark == null ? 0 : 1);
      if (mark != null) {
        out.u64(mark.stateId()).u64(mark.stillId());
      }
    }
    return FRAME.wrap(out.toArray());
  }

  /** The note as it stands, given what is published. It has no base if that is unknown to it. */
  Note given(@Nullable Published published) {
    if (published != null && next != null && next.stateId() == published.state().id()) {
      return new Note(url, token, next, null);
    }
    boolean known = published != null && base != null && base.stateId() == published.state().id();
    return new Note(url, token, known ? base : null, next);
  }

  Note with(@Nullable Mark newBase, @Nullable Mark newNext) {
    return new Note(url, token, newBase, newNext);
  }

  boolean names(Still still) {
    return (base != null && base.stillId() == still.id())
        || (next != null && next.stillId() == still.id());
  }

  private static @Nullable Mark markOf(ByteReader in) {
    return in.count(1) == 1 ? new Mark(in.u64(), in.u64()) : null;
  }
}
