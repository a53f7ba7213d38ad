package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.tools.host.Host;
import org.jspecify.annotations.Nullable;

/** Changes those of a volume's settings that are not null. */
public record SetVolume(
    String name,
    @Nullable Long limitBytes,
    @Nullable Boolean compress,
    @Nullable Long bucketLimitBytes)
    implements Change {
  @Override
  public void apply(Host host, Engine engine) {
    VolumeRecord old = engine.volume(name).record();
    Limit limit = limitBytes == null ? old.limit() : new Limit(limitBytes, old.limit().inodes());
    engine.volumeAdmin().set(name, compress == null ? old.compress() : compress, limit);
    if (bucketLimitBytes != null) {
      engine.volumeAdmin().setBucketLimit(name, bucketLimitBytes);
    }
  }
}
