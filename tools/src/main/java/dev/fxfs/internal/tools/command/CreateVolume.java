package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.volume.Labels;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.VolumeSpec;
import dev.fxfs.internal.tools.host.Host;
import org.jspecify.annotations.Nullable;

/**
 * Makes a volume, empty or from a snapshot.
 *
 * @param passphrase encrypts an empty one
 * @param originVolume with {@code originSnapshot}, gives it its files, its key and its compression
 */
public record CreateVolume(
    String name,
    long limitBytes,
    boolean compress,
    byte @Nullable [] passphrase,
    @Nullable String originVolume,
    @Nullable String originSnapshot,
    int ownerUid,
    int ownerGid)
    implements Change {
  @Override
  public void apply(Host host, Engine engine) {
    VolumeAdmin admin = engine.volumeAdmin();
    Limit limit = new Limit(limitBytes, Limit.NONE);
    if (originVolume != null && originSnapshot != null) {
      Labels.check("snapshot", originSnapshot);
      boolean inherited = engine.volume(originVolume).record().compress();
      admin.createFrom(originVolume, originSnapshot, name, compress || inherited, limit);
    } else {
      WrappedKey key = passphrase == null ? null : admin.newKey(passphrase);
      admin.create(new VolumeSpec(name, compress, limit, key, ownerUid, ownerGid));
    }
  }
}
