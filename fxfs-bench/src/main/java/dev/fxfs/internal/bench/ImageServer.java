package dev.fxfs.internal.bench;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.WriteObserver;
import dev.fxfs.internal.store.space.Discarder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.UnaryOperator;

/** Formats and serves an Fxfs image as the command does, with the user's mount options. */
public interface ImageServer {
  /**
   * An image, and where its requests are recorded.
   *
   * @param recorder wraps the image's device
   * @param discarder receives the discards instead of the device, if the options ask for any
   */
  record RecordedImage(Path path, UnaryOperator<BlockDevice> recorder, Discarder discarder) {}

  /** Throws if this machine cannot mount. */
  void checkCanMount();

  void format(Path image, long sizeBytes);

  /** Opens the image for the work, which runs on the caller's thread. */
  void withVfs(RecordedImage image, FileSystemAction<Vfs> work) throws IOException;

  /** Mounts the image for the work. Fails if the mount is still in use afterwards. */
  void withMount(
      RecordedImage image, Path mountPoint, WriteObserver calls, FileSystemAction<Path> work)
      throws IOException;
}
