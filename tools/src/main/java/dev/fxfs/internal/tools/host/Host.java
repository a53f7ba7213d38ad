package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.fuse.linux.NativeDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.WriteObserver;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.volume.Labels;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** An open file system and its mounts. Safe for concurrent use. */
public final class Host implements Serving {
  /** The kernel ends a connection at once after an unmount, unless something else still uses it. */
  static final Duration UNMOUNT_PATIENCE = Duration.ofSeconds(5);

  private final Path path;
  private final DeviceNode node;
  private final DeviceLease lease;
  private final Engine engine;

  private final OpenVolumes volumes;
  private final MountSet mounts;
  private final Replications replications = new Replications(this);
  private volatile Consumer<Mount> mountListener = mount -> {};

  /** Keeps a command's read and change of a setting together. */
  private final Object settingsLock = new Object();

  /** Shared by those who use the engine, and taken whole to close it. */
  private final ReadWriteLock engineLock = new ReentrantReadWriteLock();

  /** Completes once the device is free, with what went wrong on the way. */
  private final CompletableFuture<Optional<Throwable>> closed = new CompletableFuture<>();

  private final AtomicBoolean closing = new AtomicBoolean();

  private Host(
      Path path,
      DeviceNode node,
      DeviceLease lease,
      Engine engine,
      @Nullable WriteObserver observer) {
    this.path = path;
    this.node = node;
    this.lease = lease;
    this.engine = engine;
    this.volumes = new OpenVolumes(observer);
    this.mounts = new MountSet(path);
  }

  /** Opens a device and replays its journal. Nothing is written if it is opened read-only. */
  public static Host open(Path device, boolean readOnly, Options options) {
    return open(device, readOnly, options, UnaryOperator.identity(), null);
  }

  /** The same for one who measures: {@code tap} goes between the engine and the device. */
  public static Host open(
      Path device,
      boolean readOnly,
      Options options,
      UnaryOperator<BlockDevice> tap,
      @Nullable WriteObserver observer) {
    DeviceLease lease = DeviceLease.open(device, readOnly);
    try {
      Path path = device.toRealPath();
      DeviceNode node = DeviceNode.of(path).orElseThrow(() -> new IOException("it has vanished"));
      BlockDevice medium =
          new CacheSparingDevice(
              lease.device(),
              (offset, length) -> lease.nativeDevice(path, node).dropCache(offset, length));
      return new Host(path, node, lease, Engine.open(tap.apply(medium), options), observer);
    } catch (IOException e) {
      lease.close();
      throw Text.cannot("open " + device, e);
    } catch (FxfsException e) {
      lease.close();
      throw Text.naming(device, e);
    } catch (RuntimeException | Error e) {
      lease.close();
      throw e;
    }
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

  /** Those that have not ended, oldest first. */
  public List<Mount> mounts() {
    return mounts.live();
  }

  /** Where a volume, or one of its snapshots, is mounted. */
  public List<String> mountPointsOf(String volume, @Nullable String snapshot) {
    return mounts().stream()
        .filter(mount -> mount.options().volume().equals(volume))
        .filter(mount -> Objects.equals(mount.options().snapshot(), snapshot))
        .filter(mount -> mount.state() == Mount.State.MOUNTED)
        .map(mount -> mount.entry().mountPoint().toString())
        .toList();
  }

  /** Has every write to a volume that has returned reach the engine. */
  public void fetchGatheredWrites(String volume) {
    for (Mount mount : mounts()) {
      MountOptions options = mount.options();
      if (options.writebackCache() && options.writes() && options.volume().equals(volume)) {
        GatheredWrites.fetch(mount.entry());
      }
    }
  }

  /** Refuses a volume whose files cannot be changed except through its mount. */
  public void requireChangeable(String volume) {
    requireWritable();
    mounts.awaitUnmounted(any -> true);
    if (mounts().stream()
        .anyMatch(each -> each.shows(volume) && each.options().driver() != Driver.KERNEL)) {
      throw Driver.cannotInvalidate();
    }
  }

  /** For one who stores data: a passphrase for a plain volume shows that they expect secrecy. */
  public void refuseNeedlessKey(VolumeChoice choice) {
    if (choice.passphrase() != null) {
      withEngine(
          open -> {
            open.volumes().checkPassphrase(nameOf(choice), choice.passphrase());
            return true;
          });
    }
  }

  /** Tells a volume's mount of a change to an inode, or to one name in it. */
  public void invalidate(String volume, long inode, @Nullable Name name) {
    for (Mount mount : mounts()) {
      if (mount.shows(volume)) {
        mount.cache().invalidate(inode, name);
      }
    }
  }

  /** Sets who is told of each further mount, before its maker is. */
  public void onMount(Consumer<Mount> listener) {
    mountListener = listener;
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

  /** The snapshot that was named, or else the one on the mount point that was. */
  public @Nullable String snapshotOf(VolumeChoice choice) {
    if (choice.snapshot() != null) {
      Labels.check("snapshot", choice.snapshot());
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

  /** The same, on the default volume's files. */
  @CanIgnoreReturnValue
  public <R> R withVfs(Function<Vfs, R> work) {
    return withVolume(VolumeChoice.DEFAULT, open -> work.apply(open.vfs()));
  }

  /** The same, on a volume's files. An encrypted one needs its passphrase unless it is mounted. */
  @CanIgnoreReturnValue
  public <R> R withVolume(VolumeChoice choice, Function<OpenVolume, R> work) {
    return withEngine(
        open -> {
          try (OpenVolume volume =
              volumes.open(
                  open.volumes()
                      .useUnlocked(nameOf(choice), snapshotOf(choice), choice.passphrase()))) {
            return work.apply(volume);
          }
        });
  }

  /** Changes volumes, snapshots or limits, one change at a time, and returns true. */
  public boolean administer(Consumer<Engine> change) {
    requireWritable();
    mounts.awaitUnmounted(any -> true);
    replications.awaitEnding();
    return withEngine(
        open -> {
          synchronized (settingsLock) {
            change.accept(open);
          }
          return true;
        });
  }

  void requireWritable() {
    if (device().isReadOnly()) {
      throw new FxfsException(
          ErrorCode.READ_ONLY,
          path + " is open read-only, as its first mount had -o ro; unmount it to write to it");
    }
  }

  /** For use within {@link #withEngine}. */
  public FileDevice device() {
    return lease.device();
  }

  /** For use within {@link #withEngine}. */
  public NativeDevice nativeDevice() {
    return lease.nativeDevice(path, node);
  }

  /** Mounts a plain volume on a real path, and returns once the mount is usable. */
  public Mount mount(Path directory, MountOptions options) {
    return mount(directory, options, null);
  }

  /** The same for any volume. An encrypted one needs its passphrase, unlocked or not. */
  public Mount mount(Path directory, MountOptions options, byte @Nullable [] passphrase) {
    if (options.writes()) {
      requireWritable();
    }
    mounts.awaitUnmounted(any -> true);
    Cluster replica = options.replica();
    if (replica != null) {
      replications.requireNoSender(options.volume());
    }
    OpenVolume volume = withEngine(open -> openToMount(options, passphrase));
    Mount mount;
    try {
      mount = mounts.add(options, device().isReadOnly(), () -> start(volume, directory, options));
    } catch (RuntimeException | Error e) {
      volume.close();
      throw e;
    }
    mountListener.accept(mount);
    if (replica != null) {
      replications.follow(options.volume(), replica).startLog();
    }
    return mount;
  }

  private OpenVolume openToMount(MountOptions options, byte @Nullable [] passphrase) {
    String name = options.volume();
    engine.volumes().checkPassphrase(name, passphrase);
    return volumes.open(engine.volumes().use(name, options.snapshot(), passphrase));
  }

  private Mount start(OpenVolume volume, Path directory, MountOptions options) {
    // Opened now in any case, as the image may be renamed while it is mounted.
    NativeDevice medium = nativeDevice();
    if (options.discard() && options.writes()) {
      engine.discardWith(medium::discard);
    }
    MountRequest request =
        new MountRequest(
            path.toString(),
            directory,
            !options.writes(),
            options.allowOther(),
            options.genericFlags(),
            options.writebackCache(),
            Optional.empty());
    Runnable release =
        () -> {
          try (volume) {
            if (options.writes()) {
              replications.unfollow(options.volume());
            }
          }
        };
    OpenVolume served = new OpenVolume(volume.volume(), volume.vfs(), release);
    return new BlockDeviceMount(path, node, lease, mounts, this::isOpen, this::close)
        .tryStart(served, options, request)
        .orElseGet(() -> Mount.start(options, served.vfs(), request, served::close));
  }

  /**
   * Unmounts a directory. On return everything is durable, and after the last mount the device is
   * free, provided that some thread is in {@link #serve}. Returns a line for each replica that was
   * left without the last changes.
   */
  @CanIgnoreReturnValue
  public List<String> unmount(Path directory) {
    List<Following> followings = replications.followings();
    detach(directory);
    return followings.stream()
        .filter(Following::isEnding)
        .flatMap(following -> following.awaitEnd().stream())
        .toList();
  }

  private void detach(Path directory) {
    Mount mount =
        mounts
            .withNumber(Mounts.find(directory).map(Mounts.Entry::deviceNumber).orElse(null))
            .orElseThrow(
                () ->
                    new FxfsException(ErrorCode.INVALID, path + " is not mounted on " + directory));
    Mounts.unmount(directory, false);
    boolean lingers = mount.state() != Mount.State.MOUNTED && !mount.endsWithin(UNMOUNT_PATIENCE);
    mounts.awaitUnmounted(other -> !other.equals(mount));
    if (mounts.retireIf(Mount::hasEnded) || !trySync()) {
      awaitClosed();
    } else if (lingers) {
      throw new FxfsException(
          ErrorCode.BUSY,
          directory
              + " is unmounted, but a container or another mount namespace still holds "
              + path);
    }
  }

  /** Returns false if the host is closing, which syncs too. */
  private boolean trySync() {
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

  @Override
  public void serve() {
    mounts.awaitLast();
    close();
  }

  /**
   * Ends every mount, makes everything durable and frees the device. Each caller waits for that,
   * and learns if it failed.
   */
  @Override
  public void close() {
    if (closing.compareAndSet(false, true)) {
      try {
        closed.complete(shutDown());
      } catch (RuntimeException | Error e) {
        closed.complete(Optional.of(e));
      }
    }
    awaitClosed();
  }

  private Optional<Throwable> shutDown() {
    Optional<Throwable> failure = mounts.stopAll();
    try {
      replications.close();
    } finally {
      closeEngine();
    }
    return failure;
  }

  private void closeEngine() {
    engineLock.writeLock().lock();
    try (lease) {
      engine.close();
    } finally {
      engineLock.writeLock().unlock();
    }
  }

  private void awaitClosed() {
    Throwable failure = closed.join().orElse(null);
    if (failure != null) {
      throw new FxfsException(
          ErrorCode.IO, path + " did not close cleanly: " + Text.describe(failure), failure);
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
