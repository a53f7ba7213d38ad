package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/**
 * One mount of a shared file system. It has a process and a lease of its own, and takes no
 * commands: they find its URL in the mount table, and go to the cluster themselves.
 */
public final class SharedMount implements MountServer {
  private final Mount mount;

  private SharedMount(Mount mount) {
    this.mount = mount;
  }

  /**
   * Mounts on the real path {@code at}, and tells other clients that it is on {@code directory}.
   */
  public static SharedMount start(
      ClusterEndpoint cluster,
      CachePolicy consistency,
      Path at,
      Path directory,
      MountOptions options) {
    MountRequest request =
        new MountRequest(
            cluster.url(), at, options.readOnly(), options.allowOther(), options.genericFlags());
    SharedClient client =
        SharedClient.open(cluster, consistency, options.readOnly(), directory.toString());
    try {
      return new SharedMount(Mount.start(options, client.vfs(), request, client::close));
    } catch (RuntimeException | Error e) {
      client.close();
      throw e;
    }
  }

  /** Whether a mount shows a shared file system. A device's source is an absolute path. */
  private static boolean isShared(Mounts.Entry mount) {
    return ClusterUrl.isUrl(mount.source());
  }

  /** The URL of the shared file system that is mounted on a directory, if one is. */
  public static Optional<String> urlOn(Path directory) {
    return Mounts.find(directory).filter(SharedMount::isShared).map(Mounts.Entry::source);
  }

  /** Refuses a command on a mount point that the mount's owner or its {@code ro} rules out. */
  public static void requireUsable(Path directory, User user, boolean toWrite) {
    if (!user.isRoot()
        && Mounts.find(directory).filter(mount -> mount.ownerUid() != user.uid()).isPresent()) {
      throw MountPoints.notOwner(directory);
    }
    try {
      if (toWrite && Files.getFileStore(directory).isReadOnly()) {
        throw new FxfsException(
            ErrorCode.READ_ONLY, directory + " is mounted read-only; name its URL to write to it");
      }
    } catch (IOException e) {
      throw Messages.cannot("examine " + directory, e);
    }
  }

  /**
   * Every call that has returned is durable, so there is nothing to wait for. Only a busy mount is
   * tested for a dead server, since that test waits for the cluster.
   */
  public static void unmount(Mounts.Entry mount) {
    try {
      Mounts.unmount(mount.mountPoint(), /* lazy= */ false);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.BUSY || !MountPoints.isDead(mount)) {
        throw e;
      }
      Mounts.unmount(mount.mountPoint(), /* lazy= */ true);
    }
  }

  /** Refuses the mount of a shared file system, for a command that needs a device. */
  public static void requireDevice(Mounts.Entry mount) {
    if (isShared(mount)) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "this command does not apply to a shared file system, and "
              + mount.mountPoint()
              + " is a mount of "
              + mount.source());
    }
  }

  @Override
  public void serve() {
    Throwable failure = mount.awaitEnd().orElse(null);
    if (failure != null) {
      throw new FxfsException(
          ErrorCode.IO, "the mount did not end cleanly: " + Messages.describe(failure), failure);
    }
  }

  @Override
  public void close() {
    mount.stop();
    serve();
  }
}
