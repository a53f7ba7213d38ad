package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.PlaceholderDevice;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * What to mount where.
 *
 * @param source what the mount table shows as the device
 * @param allowOther whether users other than the one who mounts may enter
 * @param genericFlags options that every file system takes, such as {@code nosuid} or {@code
 *     noatime}; a later one overrides an earlier one
 * @param writebackCache whether the kernel buffers writes, and so reports a full disk late
 * @param blockDevice present for {@code fuseblk}, on which {@code sync} and {@code umount} wait for
 *     the server. It needs root, and a block device which no one has claimed
 */
public record MountRequest(
    String source,
    Path mountPoint,
    boolean readOnly,
    boolean allowOther,
    List<String> genericFlags,
    boolean writebackCache,
    ServerOptions server,
    Optional<BlockDevice> blockDevice) {
  /**
   * What a {@code fuseblk} mount needs.
   *
   * @param cacheBlockBytes the device's present block size. To change it the kernel empties the
   *     device's cache, and an old one may lose a write that comes meanwhile
   * @param placeholder what the kernel claims, or null if that is the source itself
   * @param beforeSync has dirty pages written back, for which the kernel's {@code sync} does not
   *     wait
   * @param beforeUnmountReturns runs once the mount has ended, while the kernel still claims the
   *     device and {@code umount} still waits
   */
  public record BlockDevice(
      int cacheBlockBytes,
      @Nullable PlaceholderDevice placeholder,
      Runnable beforeSync,
      Runnable beforeUnmountReturns) {}

  public MountRequest {
    genericFlags = List.copyOf(genericFlags);
  }

  public MountRequest(
      String source,
      Path mountPoint,
      boolean readOnly,
      boolean allowOther,
      List<String> genericFlags) {
    this(
        source,
        mountPoint,
        readOnly,
        allowOther,
        genericFlags,
        /* writebackCache= */ false,
        ServerOptions.DEFAULT,
        Optional.empty());
  }

  public MountRequest on(BlockDevice device) {
    return new MountRequest(
        source,
        mountPoint,
        readOnly,
        allowOther,
        genericFlags,
        writebackCache,
        server,
        Optional.of(device));
  }
}
