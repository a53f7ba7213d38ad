package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.bench.FileSystemAction;
import dev.fxfs.internal.bench.ImageServer;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.WriteObserver;
import dev.fxfs.internal.tools.command.Format;
import dev.fxfs.internal.tools.control.ControlServer;
import dev.fxfs.internal.tools.control.Sockets;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Mount;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.nio.file.Path;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** Serves the images of {@code fxfs bench} from this process. */
record BenchImageServer(MountOptions options, User user, Sockets sockets) implements ImageServer {
  @Override
  public void checkCanMount() {
    options.driver().checkAvailable();
  }

  @Override
  public void format(Path image, long sizeBytes) {
    new Format(image, OptionalLong.of(sizeBytes), "", /* force= */ false, user).run();
  }

  @Override
  public void withVfs(RecordedImage image, FileSystemAction<Vfs> work) throws IOException {
    try (Host host = open(image, null)) {
      recordDiscards(host, image);
      // Only this thread closes the host, so its files may be used outside the call.
      work.run(host.withVfs(vfs -> vfs));
    }
  }

  @Override
  public void withMount(
      RecordedImage image, Path mountPoint, WriteObserver calls, FileSystemAction<Path> work)
      throws IOException {
    Path directory = sockets.prepare(user);
    ControlServer server = null;
    try (Host host = open(image, calls)) {
      Mount mount = host.mounter().mount(mountPoint, options);
      recordDiscards(host, image);
      // So that the program can run fxfs commands on its mount, umount included.
      server = ControlServer.start(host, mount, directory, user);
      Thread closer = new Thread(host::serve, "fxfs-bench-mount");
      closer.setDaemon(true);
      closer.setUncaughtExceptionHandler((thread, alsoThrownByClose) -> {});
      closer.start();
      work.run(mountPoint);
      if (mount.state() == Mount.State.MOUNTED) {
        // Unlike closing, this fails if the mount is still in use, when its figures would be
        // incomplete.
        host.mounter().unmount(mountPoint);
      }
    } finally {
      if (server != null) {
        server.close();
      }
    }
  }

  private Host open(RecordedImage image, @Nullable WriteObserver calls) {
    return Host.open(
        image.path(), /* readOnly= */ false, options.engine(), image.recorder(), calls);
  }

  /**
   * Discards go only to the flash model: punching holes would measure the file system that holds
   * the image.
   */
  private void recordDiscards(Host host, RecordedImage image) {
    if (options.discard()) {
      host.withEngine(
          engine -> {
            engine.discardWith(image.discarder());
            return true;
          });
    }
  }
}
