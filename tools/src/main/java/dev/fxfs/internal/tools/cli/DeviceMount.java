package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.MountChanges;
import dev.fxfs.internal.fuse.linux.MountPlace;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.control.MountStartLock;
import dev.fxfs.internal.tools.host.ContinuousReplication;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.MountPoints;
import dev.fxfs.internal.tools.host.ReplicaAddress;
import dev.fxfs.internal.tools.host.WriteProtection;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** Mounts a device: in this process, or in the process of an earlier mount of it. */
final class DeviceMount {
  /** How long a restart waits for a command that has opened the device since the server died. */
  private static final Duration RESTART_PATIENCE = Duration.ofSeconds(30);

  private final Context context;
  private final Path device;
  private final MountCommand command;
  private final Path directory;

  /** What {@code --create} has made, newest first. A mount that fails takes it away again. */
  private final Deque<Path> made = new ArrayDeque<>();

  private final Supervisor supervisor;

  /** Null while another process serves the mounts. */
  private @Nullable MountProcess process;

  DeviceMount(Context context, Path device, MountCommand command) {
    this.supervisor = new Supervisor(context);
    this.context = context;
    this.device = device;
    this.command = command;
    this.directory = command.directory;
  }

  /** Returns the exit status: at once, or after the unmount if this process stays. */
  int run(MountOptionParser.ForDevice parsed) {
    try (supervisor) {
      return Supervisor.isRestart() ? restart(parsed.options().engine()) : mount(parsed);
    }
  }

  /** {@code engine} is as the device's first mount set it, which may have been unmounted since. */
  private int restart(Options engine) {
    Daemonizer background = Daemonizer.prepare(context);
    Path sockets = context.sockets().prepare(context.user());
    long start = System.nanoTime();
    for (boolean done = false; !done; ) {
      boolean mayRetry = System.nanoTime() - start < RESTART_PATIENCE.toNanos();
      MountStartLock lock = MountStartLock.acquire(sockets, device);
      try (lock) {
        String source = Mounts.canonical(device).toString();
        new MountRecovery(context, supervisor, mount -> mount.source().equals(source))
            .run((dead, at) -> mountAgain(dead, at, engine, sockets), mayRetry);
        done = true;
      } catch (FxfsException e) {
        done = e.code() != ErrorCode.BUSY;
        LoggerFactory.getLogger("fxfs").warn("restarting {}: {}", device, Messages.describe(e));
        LockSupport.parkNanos(done ? 0 : Duration.ofSeconds(1).toNanos());
      }
    }
    return process == null ? Subcommand.FAILED : serve(process, background);
  }

  /** With {@code ro} or {@code rw} as the last remount left it. */
  private void mountAgain(MountPlace dead, Path at, Options engine, Path sockets) {
    MountRecord record = MountRecord.load(sockets, dead.entry());
    List<String> lists = new ArrayList<>(record.optionLists());
    lists.add("rw");
    MountOptions writable =
        MountOptionParser.parse(lists, context.user(), /* sloppy= */ true, new ClusterOptions())
            .options();
    // Replication needs the device open for writing.
    MountOptions options =
        dead.readOnly() && writable.replica() == null ? writable.asReadOnly() : writable;
    byte[] passphrase = record.keyFile() == null ? null : Passphrases.read(record.keyFile());
    mountAt(at, options, engine, passphrase, sockets);
    record.save(sockets, at);
    if (dead.readOnly() && options.writes()) {
      MountChanges.remount(at, List.of("ro"));
    }
  }

  private int serve(MountProcess own, @Nullable Daemonizer background) {
    own.describeAs(Mounts.canonical(device), Mounts.canonical(directory));
    if (background != null) {
      own.superviseWith(supervisor);
    }
    return own.serve(background);
  }

  private int mount(MountOptionParser.ForDevice parsed) {
    Terminal terminal = context.terminal();
    MountPoints.requireNoMount(directory);
    if (command.createBytes == null) {
      MountPoints.resolve(directory);
    }
    parsed.options().driver().checkAvailable();
    Daemonizer background = command.foreground ? null : Daemonizer.prepare(context);
    Optional<String> protection = writeProtection(parsed.options());
    MountOptions options =
        protection.isPresent() ? parsed.options().asReadOnly() : parsed.options();
    Path keyFile = command.keyFile == null ? parsed.keyFile() : command.keyFile;
    try {
      context
          .passphrases()
          .unlocking(keyFile, given -> start(options, keyFile, create(keyFile, given)));
    } catch (RuntimeException e) {
      // Another command may have begun to use the new image, and then it has to stay.
      if (!(e instanceof FxfsException named && named.code() == ErrorCode.BUSY)) {
        removeWhatWasMade(e);
      }
      throw e;
    }
    if (parsed.options().writes()) {
      protection.ifPresent(
          reason -> terminal.message("warning: " + reason + "; mounted read-only"));
    }
    if (process != null) {
      process.awaitReplicaProblem().ifPresent(problem -> terminal.message("warning: " + problem));
      return serve(process, background);
    }
    if (parsed.options().tunesEngine()) {
      terminal.message("warning: commit= and cache= stay as the device's first mount set them");
    }
    return command.foreground ? ForegroundWait.untilUnmounted(directory, context) : Subcommand.DONE;
  }

  /** Why the mount has to be read-only. One that must replicate is refused instead. */
  private Optional<String> writeProtection(MountOptions options) {
    return options.replica() == null ? WriteProtection.of(device) : Optional.empty();
  }

  /** Returns the mount point's real path. */
  private Path start(MountOptions options, @Nullable Path keyFile, byte @Nullable [] passphrase) {
    Path mountPoint = MountPoints.resolve(directory);
    ReplicaAddress replica = options.replica();
    if (replica != null) {
      replica.requireFilesOutside(mountPoint);
    }
    Path sockets = context.sockets().prepare(context.user());
    if (sockets.startsWith(mountPoint)) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "a mount on "
              + mountPoint
              + " would hide its own socket in "
              + sockets
              + "; FXFS_RUNTIME_DIR names another place");
    }
    MountStartLock lock = MountStartLock.acquire(sockets, device);
    try (lock) {
      // A dead mount may have come back meanwhile.
      MountPoints.requireNoMount(mountPoint);
      MountStaging.mountOver(
          mountPoint,
          context,
          at -> {
            mountAt(at, options, options.engine(), passphrase, sockets);
            MountRecord.of(device, keyFile, command.optionLists, replica).save(sockets, at);
          });
    }
    return mountPoint;
  }

  private void mountAt(
      Path at, MountOptions given, Options engine, byte @Nullable [] passphrase, Path sockets) {
    MountOptions options = given.authorized(context.variables());
    if (!context
        .router()
        .tryMountAgain(device, new MountAgain(at, ownNamespace(), options, passphrase))) {
      process =
          MountProcess.start(device, at, options, engine, passphrase, sockets, context.user());
    }
  }

  /** Does what {@code --create} asks for, if anything, and returns the passphrase to mount with. */
  private byte @Nullable [] create(@Nullable Path keyFile, byte @Nullable [] given) {
    if (command.createBytes == null) {
      return given;
    }
    CreationOptions creation = command.creation;
    boolean lacksPassphrase = creation.encrypt && given == null;
    byte[] passphrase = given;
    if (Files.notExists(device, LinkOption.NOFOLLOW_LINKS)) {
      // The launcher starts a mount in /, and only java.nio knows the user's working directory.
      if (creation.from != null && !FileOperands.isStandardStream(creation.from)) {
        creation.from = creation.from.toAbsolutePath();
      }
      Path image = creation.from == null ? device : device.toAbsolutePath();
      DeviceBackend backend = new DeviceBackend(context, image, command.tls);
      ImportSource source = creation.source(context, backend, keyFile);
      passphrase = lacksPassphrase ? context.passphrases().choose(null, "--key-file") : given;
      makeDirectories(directory.toAbsolutePath());
      backend.make(
          creation, OptionalLong.of(command.createBytes), /* force= */ false, source, passphrase);
      made.push(device);
      if (source != null && source.problems().count() > 0) {
        throw new FxfsException(
            ErrorCode.INVALID,
            "not all of the source could be imported; 'fxfs mkfs --from' keeps the rest");
      }
    } else if (lacksPassphrase) {
      // With a passphrase, a plain volume is refused. It must not pass for an encrypted one.
      throw new FxfsException(ErrorCode.LOCKED, "--encrypt needs the passphrase of " + device);
    }
    makeDirectories(directory.toAbsolutePath());
    return passphrase;
  }

  private void makeDirectories(Path path) {
    Path parent = path.getParent();
    if (parent == null || !Files.notExists(path, LinkOption.NOFOLLOW_LINKS)) {
      return;
    }
    makeDirectories(parent);
    try {
      if (!Files.isDirectory(path)) {
        made.push(Files.createDirectory(path));
      }
    } catch (IOException e) {
      throw Messages.cannot("make mount point " + directory, e);
    }
  }

  private void removeWhatWasMade(RuntimeException failure) {
    for (Path path : made) {
      try {
        Files.delete(path);
      } catch (IOException e) {
        failure.addSuppressed(e);
      }
    }
  }

  /**
   * Mounts a further volume or snapshot on a real path, and returns true once it is usable.
   *
   * @param namespace the client's mount namespace
   */
  record MountAgain(
      Path directory, String namespace, MountOptions options, byte @Nullable [] passphrase)
      implements Request<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      if (!namespace.equals(ownNamespace())) {
        throw new FxfsException(
            ErrorCode.BUSY,
            host.path()
                + " is in use: it was mounted in another mount namespace; mount more of it there");
      }
      host.mounter().mount(directory, options, passphrase);
      if (options.replica() != null) {
        host.replications()
            .continuousOf(options.volume())
            .flatMap(ContinuousReplication::awaitFirstProblem)
            .map(Event.Warned::new)
            .ifPresent(client::send);
      }
      return true;
    }
  }

  private static String ownNamespace() {
    try {
      return Files.readSymbolicLink(Path.of("/proc/self/ns/mnt")).toString();
    } catch (IOException kernelHasNoNamespaces) {
      return "";
    }
  }
}
