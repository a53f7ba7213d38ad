package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.NativeDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.WriteObserver;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * An open device and its engine, which mounts, replication and commands share. It closes only after
 * they have ended. Safe for concurrent use.
 */
public final class Host implements MountServer {
  private final Function<Medium, Engine> openEngine;

  // Both are replaced, under the write lock, when a read-only device is reopened for writing.
  private volatile Medium medium;
  private volatile Engine engine;

  private final Remounts remounts;

  private final OpenVolumes volumes;
  private final MountSet mounts;
  private final Mounter mounter;
  private final Replications replications = new Replications(this);

  /** Keeps a command's read and change of a setting together. */
  private final Object settingsLock = new Object();

  /** Read-locked to use the engine, and write-locked to close it. */
  private final ReadWriteLock engineLock = new ReentrantReadWriteLock();

  /** Completes once the device is free, with the failure of the shutdown if there was one. */
  private final CompletableFuture<Optional<Throwable>> closed = new CompletableFuture<>();

  private final AtomicBoolean closing = new AtomicBoolean();

  private Host(
      Medium medium, Function<Medium, Engine> openEngine, @Nullable WriteObserver observer) {
    this.medium = medium;
    this.openEngine = openEngine;
    this.engine = openEngine.apply(medium);
    this.volumes = new OpenVolumes(observer);
    this.mounts = new MountSet(medium.name());
    this.mounter = new Mounter(this, volumes, mounts);
    this.remounts = new Remounts(this, volumes);
  }

  /** Opens a device and replays its journal. Nothing is written if it is opened read-only. */
  public static Host open(Path device, boolean readOnly) {
    return open(device, readOnly, Options.defaults());
  }

  /** The same for any location. One in S3 cannot be mounted, and is durable only once closed. */
  public static Host open(Location location, boolean readOnly) {
    return location.inS3()
        ? open(location.open(readOnly), open -> open.openEngine(Options.defaults()), null)
        : open(location.path(), readOnly);
  }

  public static Host open(Path device, boolean readOnly, Options options) {
    return open(device, readOnly, options, UnaryOperator.identity(), null);
  }

  /** The same for a benchmark: {@code tap} goes between the engine and the device. */
  public static Host open(
      Path device,
      boolean readOnly,
      Options options,
      UnaryOperator<BlockDevice> tap,
      @Nullable WriteObserver observer) {
    return open(device, LockedDevice.open(device, readOnly), options, tap, observer);
  }

  /** The same for a mount, which may take the place of one whose server has died. */
  public static Host openToMount(Path device, boolean readOnly, Options options) {
    LockedDevice locked = LockedDevice.openToMount(device, readOnly);
    return open(device, locked, options, UnaryOperator.identity(), null);
  }

  private static Host open(
      Path device,
      LockedDevice lockedDevice,
      Options options,
      UnaryOperator<BlockDevice> tap,
      @Nullable WriteObserver observer) {
    DeviceMedium medium = DeviceMedium.of(device, lockedDevice);
    try {
      return open(medium, open -> asDevice(open).openEngine(options, tap), observer);
    } catch (FxfsException e) {
      throw Messages.naming(device, e);
    }
  }

  private static Host open(
      Medium medium, Function<Medium, Engine> openEngine, @Nullable WriteObserver observer) {
    try {
      return new Host(medium, openEngine, observer);
    } catch (RuntimeException | Error e) {
      medium.close();
      throw e;
    }
  }

  private static DeviceMedium asDevice(Medium medium) {
    if (medium instanceof DeviceMedium device) {
      return device;
    }
    throw Location.needsDevice(medium.name());
  }

  /** Reopens a read-only device for writing, under its mounts. If that fails it stays read-only. */
  void reopenToWrite() {
    if (!isReadOnly()) {
      return;
    }
    WriteProtection.requireNone(path());
    LockedDevice.requireSame(path(), path(), node());
    if (!engineLock.writeLock().tryLock()) {
      throw new FxfsException(ErrorCode.BUSY, name() + " is in use by a command; try again");
    }
    AtomicReference<FxfsException> refusal = new AtomicReference<>();
    try {
      requireOpen();
      volumes.move(
          () -> {
            release(Engine::close);
            try {
              return reopen(/* readOnly= */ false);
            } catch (FxfsException e) {
              refusal.set(e);
              return reopen(/* readOnly= */ true);
            }
          },
          () -> !isReadOnly());
    } finally {
      engineLock.writeLock().unlock();
    }
    if (refusal.get() != null) {
      throw refusal.get();
    }
  }

  private Engine reopen(boolean readOnly) {
    DeviceMedium next = new DeviceMedium(path(), node(), LockedDevice.reopen(path(), readOnly));
    try {
      next.nativeDevice();
      engine = openEngine.apply(next);
    } catch (RuntimeException | Error e) {
      next.close();
      throw e;
    }
    medium = next;
    return engine;
  }

  /** The device's real path when it was opened. */
  public Path path() {
    return asDevice(medium).path();
  }

  /** The device's real path when it was opened, or its URL. */
  public String name() {
    return medium.name();
  }

  public boolean isReadOnly() {
    return medium.device().isReadOnly();
  }

  /** For use within {@link #withEngine}. */
  public Medium medium() {
    return medium;
  }

  public DeviceNode node() {
    return asDevice(medium).node();
  }

  public Replications replications() {
    return replications;
  }

  public MountSet mounts() {
    return mounts;
  }

  public Remounts remounts() {
    return remounts;
  }

  LockedDevice lockedDevice() {
    return asDevice(medium).locked();
  }

  Engine engine() {
    return engine;
  }

  public Mounter mounter() {
    return mounter;
  }

  /** Refuses a volume whose files cannot be changed except through its mount. */
  public void requireChangeable(String volume) {
    requireWritable();
    mounts.awaitUnmounted(any -> true);
    if (mounts.live().stream()
        .anyMatch(each -> each.isOfVolume(volume) && each.options().driver() != Driver.KERNEL)) {
      throw Driver.cannotInvalidate();
    }
  }

  /**
   * Refuses a passphrase for a plain volume, since a user who gives one expects the data to be
   * encrypted.
   */
  public void refuseNeedlessKey(VolumeChoice choice) {
    if (choice.passphrase() != null) {
      withAdmin(
          admin -> {
            admin.checkPassphrase(nameOf(choice), choice.passphrase());
            return true;
          });
    }
  }

  /** The name of the chosen volume, which may not exist. */
  public String nameOf(VolumeChoice choice) {
    String name = choice.name();
    if (name != null || choice.mountNumber() == null) {
      return name == null ? defaultVolume() : name;
    }
    return mounts
        .withNumber(choice.mountNumber())
        .map(mount -> mount.options().volume())
        .orElseThrow(
            () ->
                new FxfsException(
                    ErrorCode.NOT_FOUND,
                    "the mount point has been unmounted; name " + name() + " and a --volume"));
  }

  private String defaultVolume() {
    if (engine.volumes().find(Engine.DEFAULT_VOLUME) == null) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND,
          "there is no volume named default; --volume chooses one of "
              + String.join(", ", withAdmin(Admin::volumeNames)));
    }
    return Engine.DEFAULT_VOLUME;
  }

  /**
   * The snapshot that the user named, or else the one mounted on the target. Null for the volume
   * itself.
   */
  public @Nullable String snapshotOf(VolumeChoice choice) {
    if (choice.snapshot() != null) {
      Admin.checkName("snapshot", choice.snapshot());
    }
    return choice.snapshot() != null || choice.name() != null
        ? choice.snapshot()
        : mounts.withNumber(choice.mountNumber()).map(on -> on.options().snapshot()).orElse(null);
  }

  /** Does work on the engine, which stays open meanwhile. */
  @CanIgnoreReturnValue
  public <R> R withEngine(Function<Engine, R> work) {
    engineLock.readLock().lock();
    try {
      requireOpen();
      return work.apply(engine);
    } finally {
      engineLock.readLock().unlock();
    }
  }

  /**
   * The same, through the administrative interface. Long work ends when the host starts to close.
   */
  @CanIgnoreReturnValue
  public <R> R withAdmin(Function<Admin, R> work) {
    return withEngine(open -> work.apply(new Admin(open, this::requireOpen)));
  }

  /** The same, on the default volume's files. */
  @CanIgnoreReturnValue
  public <R> R withVfs(Function<Vfs, R> work) {
    return withVolume(VolumeChoice.DEFAULT, open -> work.apply(open.vfs()));
  }

  /** The same, on a volume's files. An encrypted one needs its passphrase unless it is mounted. */
  @CanIgnoreReturnValue
  public <R> R withVolume(VolumeChoice choice, Function<OpenVolume, R> work) {
    return withEngine(
        open -> onFiles(nameOf(choice), snapshotOf(choice), choice.passphrase(), work));
  }

  /** The same, on a temporary snapshot of the volume, or on the volume if none can be taken. */
  public <R> R withTemporarySnapshot(VolumeChoice choice, Function<OpenVolume, R> work) {
    String name = nameOf(choice);
    return withAdmin(
        admin ->
            admin.withTemporarySnapshot(
                name, snapshot -> onFiles(name, snapshot, choice.passphrase(), work)));
  }

  private <R> R onFiles(
      String name,
      @Nullable String snapshot,
      byte @Nullable [] passphrase,
      Function<OpenVolume, R> work) {
    Function<Engine, VolumeLease> lease =
        open -> open.volumes().useUnlocked(name, snapshot, passphrase);
    try (OpenVolume volume = volumes.open(lease.apply(engine), isReadOnly(), lease)) {
      return work.apply(volume);
    }
  }

  /** Changes volumes, snapshots or limits, one change at a time. */
  public void administer(Consumer<Admin> change) {
    requireWritable();
    mounts.awaitUnmounted(any -> true);
    replications.awaitEnding();
    withAdmin(
        admin -> {
          synchronized (settingsLock) {
            change.accept(admin);
          }
          return true;
        });
  }

  public void requireWritable() {
    if (isReadOnly()) {
      throw new FxfsException(
          ErrorCode.READ_ONLY,
          WriteProtection.of(path())
              .orElse(
                  name()
                      + " is open read-only, as its first mount had -o ro;"
                      + " 'mount -o remount,rw' makes it writable"));
    }
  }

  /** For use within {@link #withEngine}. */
  public FileDevice device() {
    return asDevice(medium).device();
  }

  /** For use within {@link #withEngine}. */
  public NativeDevice nativeDevice() {
    return asDevice(medium).nativeDevice();
  }

  /** Returns false if the host is closing, which syncs too. */
  @CanIgnoreReturnValue
  boolean trySync() {
    engineLock.readLock().lock();
    try {
      if (!isOpen()) {
        return false;
      }
      engine.sync();
      return true;
    } finally {
      engineLock.readLock().unlock();
    }
  }

  /**
   * Closes without a checkpoint if the unmount did not wait for this process, since the user may
   * already be copying the device. A checkpoint would then leave a superblock in the copy without
   * the blocks that it names.
   */
  @Override
  public void serve() {
    boolean kernelWaits = mounts.awaitLast().filter(Mount::isFuseblk).isPresent();
    close(kernelWaits || mounter.isUnmounting() ? Engine::close : Engine::closeWithoutCheckpoint);
  }

  /**
   * Ends every mount, makes everything durable and frees the device. Each caller waits for that,
   * and learns if it failed.
   */
  @Override
  public void close() {
    close(Engine::close);
  }

  private void close(Consumer<Engine> closeEngine) {
    if (closing.compareAndSet(false, true)) {
      try {
        closed.complete(shutDown(closeEngine));
      } catch (RuntimeException | Error e) {
        closed.complete(Optional.of(e));
      }
    }
    awaitClosed();
  }

  private Optional<Throwable> shutDown(Consumer<Engine> closeEngine) {
    Optional<Throwable> failure = mounts.stopAll();
    try {
      replications.close();
    } finally {
      release(closeEngine);
    }
    return failure;
  }

  private void release(Consumer<Engine> closeEngine) {
    engineLock.writeLock().lock();
    try (Medium open = medium) {
      open.closeEngine(engine, closeEngine);
    } finally {
      engineLock.writeLock().unlock();
    }
  }

  void awaitClosed() {
    Throwable failure = closed.join().orElse(null);
    if (failure != null) {
      throw new FxfsException(
          ErrorCode.IO, name() + " did not close cleanly: " + Messages.describe(failure), failure);
    }
  }

  /** False once the host has begun to close. */
  public boolean isOpen() {
    return !closing.get();
  }

  /** Long work calls this now and then, so that it does not hold up an unmount. */
  public void requireOpen() {
    if (closing.get()) {
      throw MountSet.closing(name());
    }
  }
}
