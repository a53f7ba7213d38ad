package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.kernel.Latencies;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import dev.fxfs.internal.fuse.linux.MountPlace;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.posix.Vfs;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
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
  private final Vfs vfs;
  private volatile boolean readOnly;
  private volatile boolean stopping;
  private volatile long endedAtNanos;

  private Mount(Driver.Running driver, MountOptions options, Mounts.Entry entry, Vfs vfs) {
    this.vfs = vfs;
    this.readOnly = !options.writes();
    this.options = options;
    this.driver = driver;
    this.entry = entry;
    this.dirtyPages =
        new DirtyPages(entry, options, () -> !readOnly, driver.writeBacks(), lastRequestServed);
  }

  /** {@code cleanUp} follows the last request, and the mount has ended once it has returned. */
  static Mount start(MountOptions options, Vfs vfs, MountRequest request, Runnable cleanUp) {
    MountPoints.clearIfDead(request.mountPoint());
    Driver.Running driver = options.driver().start(vfs, request);
    Optional<Mounts.Entry> entry = Mounts.find(request.mountPoint());
    if (entry.isEmpty()) {
      driver.abort().run();
      driver.awaitEnd().run();
      throw new FxfsException(ErrorCode.IO, request.mountPoint() + " was unmounted at once");
    }
    Mount mount = new Mount(driver, options, entry.get(), vfs);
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

  /** Where the kernel shows it now: it may have been bound elsewhere, moved or unmounted. */
  List<MountPlace> places() {
    return MountPlace.of(entry);
  }

  /** One of its places, for a message. */
  Path mountPoint() {
    return places().stream().map(MountPlace::mountPoint).findFirst().orElse(entry.mountPoint());
  }

  Vfs vfs() {
    return vfs;
  }

  /** As {@link Remounts} last found it. */
  boolean isReadOnly() {
    return readOnly;
  }

  void setReadOnly(boolean readOnly) {
    this.readOnly = readOnly;
  }

  boolean isReadOnlyInKernel() {
    return places().stream().map(MountPlace::readOnly).findFirst().orElse(readOnly);
  }

  /** Those that it was mounted with, whatever a remount has changed. */
  public MountOptions options() {
    return options;
  }

  /** Whether it is a mount of this volume itself, and not of one of its snapshots. */
  boolean isOfVolume(String volume) {
    return options.snapshot() == null && options.volume().equals(volume);
  }

  /** Empty with a driver that does not measure them. */
  public List<Latencies.Histogram> latencies() {
    return driver.latencies().get();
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
    return places().isEmpty() ? State.DETACHED : State.MOUNTED;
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
      List<MountPlace> newestFirst = new ArrayList<>(places());
      Collections.reverse(newestFirst);
      for (MountPlace place : newestFirst) {
        if (!ended.isDone() && place.isOnTop()) {
          stopping = true;
          Mounts.unmount(place.mountPoint(), false);
        }
      }
      if (stopping && endsWithin(Mounter.UNMOUNT_TIMEOUT)) {
        return;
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
