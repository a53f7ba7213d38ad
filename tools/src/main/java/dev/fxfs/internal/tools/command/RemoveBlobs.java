package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Durably removes those of the blobs that exist. */
public record RemoveBlobs(VolumeChoice volume, List<String> keys)
    implements Request<RemoveBlobs.Result> {
  /** A line for each key that named no blob. */
  public record Result(List<String> complaints) {}

  /** Names the key as it was typed, which its hash would not bring to mind. */
  static String missing(String key) {
    return "there is no blob with the key '" + key + "'";
  }

  @Override
  public Class<Result> resultType() {
    return Result.class;
  }

  @Override
  public boolean writes() {
    return true;
  }

  @Override
  public Result run(Host host, Consumer<Event> events) {
    return host.withVolume(
        volume,
        open -> {
          List<String> complaints = new ArrayList<>();
          for (String key : keys) {
            host.requireOpen();
            try {
              new Blobs(open.volume()).remove(BlobKey.parse(key));
            } catch (FxfsException e) {
              if (e.code() != ErrorCode.NOT_FOUND) {
                throw e;
              }
              complaints.add(missing(key));
            }
          }
          return new Result(complaints);
        });
  }
}
