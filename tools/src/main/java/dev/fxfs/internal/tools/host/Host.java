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
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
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
  private final Path path;
  private final DeviceNode node;
  private final Function<LockedDevice, Engine> openEngine;

  // Both are replaced, under the write lock, when a read-only device is reopened for writing.
  private volatile LockedDevice lockedDevice;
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
      Path path,
      DeviceNode node,
      LockedDevice lockedDevice,
      Function<LockedDevice, Engine> openEngine,
      @Nullable WriteObserver observer) {
    this.path = path;
    this.node = node;
    this.lockedDevice = lockedDevice;
    this.openEngine = openEngine;
    this.engine = openEngine.apply(lockedDevice);
    this.volumes = new OpenVolumes(observer);
    this.mounts = new MountSet(path);
    this.mounter = new Mounter(this, volumes, mounts);
    this.remounts = new Remounts(this, volumes);
  }

  /** Opens a device and replays its journal. Nothing is written if it is opened read-only. */
  public static Host open(Path device, boolean readOnly) {
    return open(device, readOnly, Options.defaults());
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
    try {
      Path path = device.toRealPath();
      DeviceNode node = DeviceNode.of(path).orElseThrow(() -> new IOException("it has vanished"));
      return new Host(
          path,
          node,
          lockedDevice,
          locked -> openEngine(locked, path, node, options, tap),
          observer);
    } catch (IOException e) {
      lockedDevice.close();
      throw Messages.cannot("open " + device, e);
    } catch (FxfsException e) {
      lockedDevice.close();
      throw Messages.naming(device, e);
    } catch (RuntimeException | Error e) {
      lockedDevice.close();
      throw e;
    }
  }

  private static Engine openEngine(
      LockedDevice lockedDevice,
      Path path,
      DeviceNode node,
      Options options,
      UnaryOperator<BlockDevice> tap) {
    BlockDevice medium =
        new DropBehindDevice(
            lockedDevice.device(),
            (offset, length) -> lockedDevice.nativeDevice(path, node).dropCache(offset, length));
    lockedDevice.device().readStreamsDirectly();
    BlockDevice tapped = tap.apply(medium);
    Engine engine = Engine.open(tapped, options);
    lockedDevice.device().claim(engine::close);
    if (tapped.isImage()) {
      engine.discardWith(
          (offset, length) -> lockedDevice.nativeDevice(path, node).discard(offset, length));
    }
    return engine;
  }

  /** Reopens a read-only device for writing, under its mounts. If that fails it stays read-only. */
  void reopenToWrite() {
    if (!device().isReadOnly()) {
      return;
    }
    WriteProtection.requireNone(path);
    LockedDevice.requireSame(path, path, node);
    if (!engineLock.writeLock().tryLock()) {
      throw new FxfsException(ErrorCode.BUSY, path + " is in use by a command; try again");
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
          () -> !device().isReadOnly());
    } finally {
      engineLock.writeLock().unlock();
    }
    if (refusal.get() != null) {
      throw refusal.get();
    }
  }

  private Engine reopen(boolean readOnly) {
    LockedDevice locked = LockedDevice.reopen(path, readOnly);
    try {
      locked.nativeDevice(path, node);
      engine = openEngine.apply(locked);
    } catch (RuntimeException | Error e) {
      locked.close();
      throw e;
    }
    lockedDevice = locked;
    return engine;
  }

  /** The device's real path when it was opened. */
  public Path path() {
    return path;
  }

  public DeviceNode node() {
    return node;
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
    return lockedDevice;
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
      return Objects.requireNonNullElse(name, Engine.DEFAULT_VOLUME);
    }
    return mounts
        .withNumber(choice.mountNumber())
        .map(mount -> mount.options().volume())
        .orElseThrow(
            () ->
                new FxfsException(
                    ErrorCode.NOT_FOUND,
                    "the mount point has been unmounted; name " + path + " and a --volume"));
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
    try (OpenVolume volume = volumes.open(lease.apply(engine), device().isReadOnly(), lease)) {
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

  void requireWritable() {
    if (device().isReadOnly()) {
      throw new FxfsException(
          ErrorCode.READ_ONLY,
          WriteProtection.of(path)
              .orElse(
                  path
                      + " is open read-only, as its first mount had -o ro; 'mount -o remount,rw' makes it writable"));
    }
  }

  /** For use within {@link #withEngine}. */
  public FileDevice device() {
    return lockedDevice.device();
  }

  /** For use within {@link #withEngine}. */
  public NativeDevice nativeDevice() {
    return lockedDevice.nativeDevice(path, node);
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
    LockedDevice locked = lockedDevice;
    try (locked) {
      closeEngine.accept(engine);
    } finally {
      engineLock.writeLock().unlock();
    }
  }

  void awaitClosed() {
    Throwable failure = closed.join().orElse(null);
    if (failure != null) {
      throw new FxfsException(
          ErrorCode.IO, path + " did not close cleanly: " + Messages.describe(failure), failure);
    }
  }

  /** False once the host has begun to close. */
  public boolean isOpen() {
    return !closing.get();
  }

  /** Long work calls this now and then, so that it does not hold up an unmount. */
  public void requireOpen() {
    if (closing.get()) {
      throw MountSet.closing(path);
    }
  }
}
