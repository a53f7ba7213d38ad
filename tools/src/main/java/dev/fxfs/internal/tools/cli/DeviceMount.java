package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Format;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.control.MountStartLock;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.ContinuousReplication;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.MountPoints;
import dev.fxfs.internal.tools.host.User;
import dev.fxfs.internal.tools.host.WriteProtection;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** Mounts a device: in this process, or in the process of an earlier mount of it. */
final class DeviceMount {
  private final Context context;
  private final Path device;
  private final MountCommand command;
  private final Path directory;

  /** What {@code --create} has made, newest first. A mount that fails takes it away again. */
  private final Deque<Path> made = new ArrayDeque<>();

  DeviceMount(Context context, Path device, MountCommand command) {
    this.context = context;
    this.device = device;
    this.command = command;
    this.directory = command.directory;
  }

  /** Returns the exit status: at once, or after the unmount if this process stays. */
  int run(MountOptionParser.ForDevice parsed) {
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
    Optional<MountProcess> process;
    try {
      process =
          context
              .passphrases()
              .unlocking(
                  command.keyFile == null ? parsed.keyFile() : command.keyFile,
                  passphrase -> start(options, passphrase));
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
    if (process.isPresent()) {
      process
          .get()
          .awaitReplicaProblem()
          .ifPresent(problem -> terminal.message("warning: " + problem));
      return process.get().serve(background);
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

  /** Empty if the process of an earlier mount serves this one too. */
  private Optional<MountProcess> start(MountOptions options, byte @Nullable [] passphrase) {
    if (command.createBytes != null) {
      create(command.createBytes, context.user(), passphrase);
    }
    Path mountPoint = MountPoints.resolve(directory);
    ClusterEndpoint replica = options.replica();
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
      if (context
          .router()
          .tryMountAgain(device, new MountAgain(mountPoint, ownNamespace(), options, passphrase))) {
        return Optional.empty();
      }
      return Optional.of(
          MountProcess.start(device, mountPoint, options, passphrase, sockets, context.user()));
    }
  }

  private void create(long sizeBytes, User owner, byte @Nullable [] passphrase) {
    makeDirectories(directory.toAbsolutePath());
    if (Files.notExists(device, LinkOption.NOFOLLOW_LINKS)) {
      OptionalLong size = OptionalLong.of(sizeBytes);
      new Format(device, size, "", /* force= */ false, owner, /* compress= */ false, passphrase)
          .run();
      made.push(device);
    }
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
