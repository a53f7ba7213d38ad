package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.IOException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Stores blobs one after another, and tells of each once it is durable. The input holds them as
 * {@link Parts}.
 *
 * @param key the name of the only blob, or null for the keys of the contents
 */
public record PutBlobs(VolumeChoice volume, @Nullable String key, int count)
    implements Streaming<Boolean> {
  @Override
  public Class<Boolean> resultType() {
    return Boolean.class;
  }

  @Override
  public boolean writes() {
    return true;
  }

  @Override
  public Boolean run(Host host, Consumer<Event> events, Streams client) {
    BlobKey named = key == null ? null : BlobKey.parse(key);
    host.refuseNeedlessKey(volume);
    return host.withVolume(
        volume,
        open -> {
          Blobs blobs = new Blobs(open.volume());
          try {
            for (int i = 0; i < count; i++) {
              host.requireOpen();
              events.accept(ListBlobs.describe(blobs, blobs.put(named, Parts.next(client.in()))));
            }
          } catch (IOException e) {
            throw Messages.cannot("transfer the data", e);
          }
          return true;
        });
  }
}
