package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.BlobReader;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.IOException;
import java.util.function.Consumer;

/** Streams a range of a blob, cut at its end, and returns the range's length. */
public record GetBlob(VolumeChoice volume, String key, long offsetBytes, long lengthBytes)
    implements Streaming<Long> {
  /** Between two reports of progress. */
  private static final long STEP_BYTES = 8 << 20;

  @Override
  public Class<Long> resultType() {
    return Long.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Long run(Host host, Consumer<Event> events, Streams client) {
    return host.withVolume(
        volume,
        open -> {
          BlobReader blob = open(new Blobs(open.volume()));
          long total = Math.min(lengthBytes, Math.max(0, blob.size() - offsetBytes));
          try {
            for (long done = 0; done < total; ) {
              host.requireOpen();
              done +=
                  blob.transferTo(
                      offsetBytes + done, Math.min(STEP_BYTES, total - done), client.out());
              events.accept(new Event.Progressed(done, total));
            }
          } catch (IOException e) {
            throw Messages.cannot("transfer the data", e);
          }
          return total;
        });
  }

  private BlobReader open(Blobs blobs) {
    try {
      return blobs.open(BlobKey.parse(key));
    } catch (FxfsException e) {
      throw e.code() == ErrorCode.NOT_FOUND
          ? new FxfsException(e.code(), RemoveBlobs.missing(key), e)
          : e;
    }
  }
}
