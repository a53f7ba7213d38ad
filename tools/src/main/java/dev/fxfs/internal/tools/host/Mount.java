package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.posix.Vfs;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One mount of a host, from the kernel's first request to its last. */
public final class Mount {
  private static final Logger LOG = LoggerFactory.getLogger(Mount.class);

  /** A mount passes through these states in this order. */
  public enum State {
    MOUNTED,
    /** Out of the mount table, but served until its last user has gone. */
    DETACHED,
    ENDED
  }

  private final Driver.Running driver;
  private final MountOptions options;
  private final Mounts.Entry entry;
  private final DirtyPages dirtyPages;
  private final CompletableFuture<Boolean> lastRequestServed = new CompletableFuture<>();
  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
  private volatile boolean stopping;
  private volatile long endedAtNanos;

  private Mount(Driver.Running driver, MountOptions options, Mounts.Entry entry) {
    this.options = options;
    this.driver = driver;
    this.entry = entry;
    this.dirtyPages = new DirtyPages(entry, options, driver.writeBacks(), lastRequestServed);
  }

  /** {@code cleanUp} follows the last request, and the mount has ended once it has returned. */
  static Mount start(MountOptions options, Vfs vfs, MountRequest request, Runnable cleanUp) {
    Driver.Running driver = options.driver().start(vfs, request);
    Optional<Mounts.Entry> entry = Mounts.find(request.mountPoint());
    if (entry.isEmpty()) {
      driver.abort().run();
      driver.awaitEnd().run();
      throw new FxfsException(ErrorCode.IO, request.mountPoint() + " was unmounted at once");
    }
    Mount mount = new Mount(driver, options, entry.get());
    Daemons.start("fxfs-mount", () -> mount.watch(cleanUp));
    return mount;
  }

  private void watch(Runnable cleanUp) {
    try {
      try {
        driver.awaitEnd().run();
      } finally {
        endedAtNanos = System.nanoTime();
        lastRequestServed.complete(true);
        cleanUp.run();
      }
      ended.complete(true);
    } catch (RuntimeException | Error e) {
      ended.completeExceptionally(e);
    }
  }

  public Mounts.Entry entry() {
    return entry;
  }

  public MountOptions options() {
    return options;
  }

  /** Whether it is a mount of this volume itself, and not of one of its snapshots. */
  boolean isOfVolume(String volume) {
    return options.snapshot() == null && options.volume().equals(volume);
  }

  Driver.Cache cache() {
    return driver.cache();
  }

  DirtyPages dirtyPages() {
    return dirtyPages;
  }

  boolean hasEnded() {
    return ended.isDone();
  }

  long endedAtNanos() {
    return endedAtNanos;
  }

  boolean isFuseblk() {
    return entry.holdsBlockDevice();
  }

  public State state() {
    if (ended.isDone()) {
      return State.ENDED;
    }
    for (Mounts.Entry listed : Mounts.list()) {
      // A bind mount keeps the number, and a later mount of another device may reuse it.
      if (listed.deviceNumber().equals(entry.deviceNumber())
          && listed.source().equals(entry.source())) {
        return State.MOUNTED;
      }
    }
    return State.DETACHED;
  }

  /** Returns whether the kernel let go of the mount in time. */
  boolean endsWithin(Duration limit) {
    return ended
        .handle((value, failure) -> true)
        .completeOnTimeout(false, limit.toMillis(), TimeUnit.MILLISECONDS)
        .join();
  }

  /** Returns the failure that ended the mount, if one did. */
  Optional<Throwable> awaitEnd() {
    try {
      ended.join();
      return Optional.empty();
    } catch (CompletionException e) {
      return Optional.ofNullable(e.getCause());
    }
  }

  /** Whether {@link #stop} has begun to unmount it, and so may be waiting for the kernel. */
  boolean isStopping() {
    return stopping;
  }

  /** Ends the mount, in use or not. */
  void stop() {
    try {
      if (!ended.isDone() && Mounts.find(entry.mountPoint()).equals(Optional.of(entry))) {
        stopping = true;
        Mounts.unmount(entry.mountPoint(), false);
        if (endsWithin(Mounter.UNMOUNT_TIMEOUT)) {
          return;
        }
      }
    } catch (FxfsException e) {
      LOG.warn("unmounting by force: {}", Messages.describe(e));
    }
    try {
      dirtyPages.writeBackAll();
    } catch (FxfsException e) {
      LOG.error("what programs have not synced may be lost: {}", Messages.describe(e));
    }
    if (!ended.isDone()) {
      driver.abort().run();
    }
  }
}
