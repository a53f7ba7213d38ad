package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.blob.BlobInfo;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.Iterator;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Tells of each blob of a bucket, or without one of all. */
public record ListBlobs(VolumeChoice volume, @Nullable Integer bucket) implements Request<Boolean> {
  static Event.Blob describe(Blobs blobs, BlobInfo blob) {
    return new Event.Blob(blob.key().hex(), blob.size(), blobs.bucketOf(blob.key()));
  }

  @Override
  public Class<Boolean> resultType() {
    return Boolean.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Boolean run(Host host, Consumer<Event> events) {
    return host.withVolume(
        volume,
        open -> {
          Blobs blobs = new Blobs(open.volume());
          Iterator<BlobInfo> listing = bucket == null ? blobs.list() : blobs.list(bucket);
          while (listing.hasNext()) {
            host.requireOpen();
            events.accept(describe(blobs, listing.next()));
          }
          return true;
        });
  }
}
