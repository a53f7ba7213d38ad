package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.FuseDevice;
import dev.fxfs.internal.fuse.linux.Linux;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.SnapshotsBackend;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A {@link Vfs} that is mounted and served by this process, which must never touch the mount. */
public final class KernelMount {
  private static final Logger LOG = LoggerFactory.getLogger(KernelMount.class);

  private final Mounts.Entry entry;
  private final WorkerPool workers;
  private final NotificationSender notifications;
  private final WriteBacks writeBacks;

  private KernelMount(
      Mounts.Entry entry,
      WorkerPool workers,
      NotificationSender notifications,
      WriteBacks writeBacks) {
    this.writeBacks = writeBacks;
    this.notifications = notifications;
    this.entry = entry;
    this.workers = workers;
  }

  /** Does the slow part of starting, for a caller to run beside other work. Never throws. */
  public static void preload() {
    try {
      Linux.preload();
    } catch (FxfsException e) {
      LOG.debug("preloading failed, as the first real use will", e);
    }
  }

  /** Throws, with the cause in one line, if {@code /dev/fuse} is missing or not accessible. */
  public static void checkAvailable() {
    FuseDevice.checkAvailable();
  }

  /** Mounts, and returns once the mount can be used. A read-only Vfs is mounted read-only. */
  public static KernelMount start(Vfs vfs, MountRequest request) {
    MountMode mode = MountMode.of(vfs.cachePolicy());
    if (request.writebackCache() && (mode.features() & Features.WRITEBACK_CACHE) == 0) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "writeback_cache cannot be used where others change the files too");
    }
    List<String> genericOptions = new ArrayList<>(mode.defaultOptions());
    genericOptions.addAll(request.genericFlags());
    if (request.readOnly() || vfs.isReadOnly()) {
      genericOptions.add("ro");
    }
    List<String> fuseOptions = new ArrayList<>();
    fuseOptions.add("default_permissions");
    fuseOptions.add("max_read=" + FuseRequest.MAX_DATA_BYTES);
    if (request.allowOther()) {
      fuseOptions.add("allow_other");
    }
    request.blockDevice().ifPresent(block -> fuseOptions.add("blksize=" + block.cacheBlockBytes()));
    FuseDevice device =
        FuseDevice.mount(
            request.source(),
            request.mountPoint(),
            genericOptions,
            fuseOptions,
            request.blockDevice().map(MountRequest.BlockDevice::placeholder).orElse(null));
    try {
      return serve(device, vfs, mode, request, genericOptions);
    } catch (RuntimeException | Error e) {
      // Closed first: with no one serving, whatever touches the mount must fail and not wait.
      device.close();
      detach(device.entry());
      throw e;
    }
  }

  private static KernelMount serve(
      FuseDevice device,
      Vfs vfs,
      MountMode mode,
      MountRequest request,
      List<String> genericOptions) {
    NotificationSender notifications = new NotificationSender(device);
    DeviceTransport transport = new DeviceTransport(device, notifications);
    Transport.Channel channel = transport.openChannel();
    if (!channel.receive()) {
      throw new FxfsException(ErrorCode.IO, "the mount was removed before it had started");
    }
    Features features =
        Handshake.answer(channel.request(), channel.reply(), mode, request.writebackCache());
    channel.send();
    // INIT can only lower the read-ahead, and would undo this if it came later.
    if (!Mounts.trySetReadAhead(device.entry(), Handshake.READ_AHEAD_BYTES)) {
      LOG.debug("the kernel's default read-ahead stays");
    }
    Runnable beforeDestroyReply =
        request.blockDevice().map(MountRequest.BlockDevice::beforeUnmountReturns).orElse(() -> {});
    DirtyPageFlusher pages =
        new DirtyPageFlusher() {
          @Override
          public void writeBack(long inode, FuseReply.Range range) {
            notifications.invalidateContents(inode, range);
          }

          @Override
          public void dropLater(long inode) {
            notifications.invalidateThenAnswer(
                List.of(inode), FuseReply.Range.ALL, () -> new byte[0]);
          }

          @Override
          public void dropRefused(long inode, FuseReply.Range range) {
            notifications.invalidateWaitingBriefly(inode, range);
          }

          @Override
          public void writeBackAll() {
            request.blockDevice().ifPresent(block -> block.beforeSync().run());
          }
        };
    CommonRequests common =
        new CommonRequests(vfs, mode, features, genericOptions, request.server(), pages);
    WorkerPool workers =
        new WorkerPool(
            transport,
            new Dispatcher(mode, common, notifications),
            notifications,
            beforeDestroyReply);
    invalidateForSnapshots(vfs, notifications);
    KernelMount mount = new KernelMount(device.entry(), workers, notifications, common.writeBacks);
    workers.start(channel);
    return mount;
  }

  private static void invalidateForSnapshots(Vfs vfs, NotificationSender notifications) {
    SnapshotsBackend snapshots = vfs.snapshots();
    if (snapshots != null) {
      snapshots.invalidateIn(
          new SnapshotsBackend.ClientCache() {
            @Override
            public void dropAttributes(long inode) {
              notifications.invalidateContents(inode, FuseReply.Range.NONE);
            }

            @Override
            public void dropContents(long inode) {
              notifications.invalidateContents(inode, FuseReply.Range.ALL);
            }
          });
    }
  }

  /**
   * Waits, without regard to interrupts, until the mount has ended and no call of the Vfs is under
   * way or to come. The kernel does not forget its inodes when it unmounts, so references remain
   * until the back end is closed. A call of a shared back end is awaited only briefly, and closing
   * the back end must end it.
   *
   * @throws FxfsException IO, after the same wait, if the connection broke
   */
  public void awaitEnd() {
    Optional<Throwable> failure = workers.awaitEnd();
    if (failure.isPresent()) {
      detach(entry);
      throw new FxfsException(
          ErrorCode.IO, "the connection to the kernel broke: " + failure.get(), failure.get());
    }
  }

  /**
   * Tells the kernel of a change that did not come through it: to an inode's attributes, or, given
   * a name, to that entry of a directory. It waits for the directory's lock, so no worker may call.
   */
  public void invalidate(long inode, @Nullable Name name) {
    notifications.invalidate(inode, name);
  }

  /**
   * Has the kernel write an inode's dirty pages back and drop its cache, and waits for that. No
   * worker may call, nor anyone who holds a lock that a READ or WRITE needs.
   */
  public void invalidateContents(long inode) {
    notifications.invalidateContents(inode, FuseReply.Range.ALL);
  }

  public List<Latencies.Histogram> latencies() {
    return workers.latencies();
  }

  public WriteBacks writeBacks() {
    return writeBacks;
  }

  /**
   * Ends a mount that may be in use, so that {@link #awaitEnd} returns. Programs that still use it
   * get ENOTCONN, and lose what they have changed through mmap and not yet synced.
   */
  public void abort() {
    try {
      if (!workers.isStopped()) {
        detach(entry);
      }
    } finally {
      workers.abort();
    }
  }

  private static void detach(Mounts.Entry entry) {
    try {
      Mounts.detach(entry);
    } catch (FxfsException e) {
      LOG.warn("the mount point stays occupied until 'fxfs umount' clears it: {}", e.getMessage());
    }
  }
}
