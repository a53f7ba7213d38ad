package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.fuse.linux.NativeDevice;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.local.LocalSnapshots;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.space.TrimRange;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Starts and ends the mounts of one host, and the replication that each asks for. Thread-safe. */
public final class Mounter {
  /** The kernel ends a connection at once after an unmount, unless something else still uses it. */
  static final Duration UNMOUNT_TIMEOUT = Duration.ofSeconds(5);

  private final Host host;
  private final OpenVolumes volumes;
  private final MountSet mounts;

  /** The calls of {@link #unmount} that are under way, by their threads. */
  private final Map<Thread, CompletableFuture<Boolean>> unmounts = new ConcurrentHashMap<>();

  private volatile Consumer<Mount> mountListener = mount -> {};

  Mounter(Host host, OpenVolumes volumes, MountSet mounts) {
    this.host = host;
    this.volumes = volumes;
    this.mounts = mounts;
  }

  /** Sets a listener that is called for each later mount before {@link #mount} returns. */
  public void onMount(Consumer<Mount> listener) {
    mountListener = listener;
  }

  /** Mounts a plain volume on a real path, and returns once the mount is usable. */
  public Mount mount(Path directory, MountOptions options) {
    return mount(directory, options, null);
  }

  /** The same for any volume. An encrypted one needs its passphrase, unlocked or not. */
  public Mount mount(Path directory, MountOptions options, byte @Nullable [] passphrase) {
    if (options.writes()) {
      host.requireWritable();
    }
    mounts.awaitUnmounted(any -> true);
    ReplicaAddress replica = options.replica();
    if (replica != null) {
      host.replications().requireNoSender(options.volume());
    }
    OpenVolume volume = host.withEngine(open -> openToMount(open, options, passphrase));
    host.remounts().watch();
    Mount mount;
    try {
      Optional<Mount> bound = mounts.tryBind(directory, options);
      bound.ifPresent(earlier -> volume.close());
      mount =
          bound.orElseGet(
              () ->
                  mounts.add(
                      options,
                      host.device().isReadOnly(),
                      () -> start(volume, directory, options)));
    } catch (RuntimeException | Error e) {
      volume.close();
      throw e;
    }
    mountListener.accept(mount);
    if (replica != null) {
      host.replications().follow(options.volume(), replica).startLog();
    }
    return mount;
  }

  private OpenVolume openToMount(
      Engine engine, MountOptions options, byte @Nullable [] passphrase) {
    String name = options.volume();
    engine.volumes().checkPassphrase(name, passphrase);
    Function<Engine, VolumeLease> lease =
        open -> open.volumes().useToServe(name, options.snapshot(), passphrase);
    return volumes.open(lease.apply(engine), host.device().isReadOnly(), lease);
  }

  private Mount start(OpenVolume volume, Path directory, MountOptions options) {
    // Opened even if nothing is discarded, as the image may be renamed while it is mounted.
    NativeDevice medium = host.nativeDevice();
    if (options.discardMode() != DiscardMode.DEFAULT && options.writes()) {
      host.engine().discardWith(options.discard() ? medium::discard : null);
    }
    MountRequest request =
        new MountRequest(
            host.path().toString(),
            directory,
            !options.writes(),
            options.allowOther(),
            options.genericFlags(),
            options.writebackCache(),
            new ServerOptions(options.owner(), trimmerFor(volume.vfs())),
            Optional.empty());
    volumes.setReadOnly(volume.vfs(), !options.writes());
    LocalSnapshots snapshots =
        new LocalSnapshots(() -> host.engine().volumes(), volume.volume().tree().id());
    Runnable release =
        () -> {
          try (volume;
              snapshots) {
            volumes.setReadOnly(volume.vfs(), false);
            if (options.writes()) {
              host.replications().unfollow(options.volume());
            }
          }
        };
    Vfs vfs = options.snapshot() == null ? volume.vfs().withSnapshots(snapshots) : volume.vfs();
    OpenVolume served = new OpenVolume(volume.volume(), vfs, release);
    Mount mount =
        new FuseblkMounter(host)
            .tryStart(served, options, request)
            .orElseGet(() -> Mount.start(options, served.vfs(), request, served::close));
    if (options.writes() && !mount.entry().passesOnSync()) {
      host.engine().writeThrough();
    }
    return mount;
  }

  private ServerOptions.Trimmer trimmerFor(Vfs vfs) {
    return (offsetBytes, lengthBytes, minRunBytes) -> {
      if (vfs.isReadOnly()) {
        throw new FxfsException(ErrorCode.READ_ONLY, "the mount is read-only");
      }
      TrimRange range = TrimRange.ofBytes(offsetBytes, lengthBytes, minRunBytes);
      return host.withAdmin(admin -> admin.trim(host.nativeDevice()::discard, range));
    };
  }

  /**
   * Unmounts a directory. On return everything is durable, and after the last mount the device is
   * free, provided that some thread is in {@link Host#serve}. Returns a line for each replica that
   * was left without the last changes.
   */
  @CanIgnoreReturnValue
  public List<String> unmount(Path directory) {
    CompletableFuture<Boolean> returned = new CompletableFuture<>();
    unmounts.put(Thread.currentThread(), returned);
    try {
      List<ContinuousReplication> followings = host.replications().continuous();
      detach(directory);
      return followings.stream()
          .filter(ContinuousReplication::isEnding)
          .flatMap(following -> following.awaitEnd().stream())
          .toList();
    } finally {
      unmounts.remove(Thread.currentThread());
      returned.complete(true);
    }
  }

  /** Whether a call of {@link #unmount} is under way. */
  boolean isUnmounting() {
    return !unmounts.isEmpty();
  }

  /**
   * Waits until every call of {@link #unmount} has returned. That may be long after the host has
   * closed, since the kernel takes seconds to free a million cached inodes.
   */
  public void awaitUnmountCalls() {
    unmounts.values().forEach(CompletableFuture::join);
  }

  private void detach(Path directory) {
    Mount mount =
        mounts
            .withNumber(Mounts.find(directory).map(Mounts.Entry::deviceNumber).orElse(null))
            .orElseThrow(
                () ->
                    new FxfsException(
                        ErrorCode.INVALID, host.path() + " is not mounted on " + directory));
    Mounts.unmount(directory, false);
    boolean stillHeld = mount.state() != Mount.State.MOUNTED && !mount.endsWithin(UNMOUNT_TIMEOUT);
    mounts.awaitUnmounted(other -> !other.equals(mount));
    if (mounts.closeToNewMountsIf(Mount::hasEnded) || !host.trySync()) {
      host.awaitClosed();
    } else if (stillHeld) {
      throw new FxfsException(
          ErrorCode.BUSY,
          directory
              + " is unmounted, but a container or another mount namespace still holds "
              + host.path());
    }
  }
}
