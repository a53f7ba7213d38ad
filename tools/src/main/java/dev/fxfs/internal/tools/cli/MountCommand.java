package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.store.volume.Labels;
import dev.fxfs.internal.tools.command.Format;
import dev.fxfs.internal.tools.command.MountAgain;
import dev.fxfs.internal.tools.control.MountTurn;
import dev.fxfs.internal.tools.host.Cluster;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.MountPoints;
import dev.fxfs.internal.tools.host.User;
import dev.fxfs.internal.tools.host.WriteProtection;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Mount a file system, and return once it is usable.",
      "One process stays to serve all mounts of the device, until 'fxfs umount' ends the last. "
          + "A user other than root needs access to /dev/fuse, and fusermount3.",
      "The log is ~/.local/state/fxfs.log, and for root /var/log/fxfs.log."
    },
    footer = {"%nExample:", "  fxfs mount --create 4G demo.img mnt"})
final class MountCommand implements Subcommand {
  @Option(
      names = {"-f", "--foreground"},
      description = "Stay in the foreground until unmounted.")
  boolean foreground;

  @Option(
      names = "--create",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description =
          "Make and format DEVICE if no such file exists, and make DIR. A key file encrypts it.")
  @Nullable Long createBytes;

  @Option(
      names = "--driver",
      paramLabel = "DRIVER",
      description = "kernel, the default, or jnr-fuse, which uses libfuse 2.")
  @Nullable String driver;

  @Option(names = "--volume", paramLabel = "NAME", description = "The same as -o volume=NAME.")
  @Nullable String volume;

  @Option(names = "--snapshot", paramLabel = "NAME", description = "The same as -o snapshot=NAME.")
  @Nullable String snapshot;

  @Option(names = "--key-file", paramLabel = "FILE", description = VolumeOptions.KEY_FILE)
  @Nullable Path keyFile;

  @Option(
      names = {"-o", "--options"},
      paramLabel = "OPTIONS",
      description = {
        "Any of these, with commas between:",
        "ro, rw: read-only, or not.",
        "volume=NAME: mount this volume, in place of default.",
        "snapshot=NAME: mount this snapshot, read-only.",
        "key_file=FILE, driver=DRIVER, ca=FILE, cert=FILE, cert_key=FILE: as the flags.",
        "allow_other: let other users in. Always on for root.",
        "commit=SECONDS: the longest that a change waits to become durable. Default: 5.",
        "cache=SIZE: the metadata cache. Default: up to 128M, as memory allows.",
        "discard, nodiscard: whether space goes back to the device as it becomes free. The default"
            + " is discard for an image, and nodiscard for a block device.",
        "writeback_cache: let the kernel gather small writes.",
        "replicate=URL: keep a replica of the volume up to date.",
        "consistency=strict|close-to-open: for a shared file system.",
        "Generic ones, such as noatime, nosuid, nodev and noexec."
      })
  List<String> optionLists = new ArrayList<>();

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "DEVICE", description = Target.DEVICE_OR_URL)
  Target source = Target.NONE;

  @Parameters(
      index = "1",
      paramLabel = "DIR",
      description = "The mount point, which must exist unless --create is given.")
  Path directory = Path.of("");

  /** What {@code --create} has made, newest first. A mount that fails takes it away again. */
  private final Deque<Path> made = new ArrayDeque<>();

  @Override
  public int run(Context context) {
    if (driver != null) {
      optionLists.add("driver=" + MountOptionParser.driver(driver).spelling());
    }
    if (volume != null) {
      optionLists.add("volume=" + checked("volume", volume));
    }
    if (snapshot != null) {
      optionLists.add("snapshot=" + checked("snapshot", snapshot));
    }
    if (source.isUrl()) {
      Target.refuse("--create", createBytes != null);
      Target.refuse("--key-file", keyFile != null);
      return mount(
          MountOptionParser.parseShared(
              source.text(), optionLists, context.user(), /* sloppy= */ false, tls),
          context);
    }
    return mount(
        MountOptionParser.parse(optionLists, context.user(), /* sloppy= */ false, tls), context);
  }

  private static String checked(String what, String name) {
    Labels.check(what, name);
    return name;
  }

  int mount(MountOptionParser.Shared shared, Context context) {
    MountPoints.requireVacant(directory);
    Path mountPoint = MountPoints.resolve(directory);
    shared.options().driver().checkAvailable();
    Background background = foreground ? null : Background.prepare(context);
    return MountProcess.start(shared, mountPoint).serve(background);
  }

  int mount(MountOptionParser.Parsed parsed, Context context) {
    MountPoints.requireVacant(directory);
    if (createBytes == null) {
      MountPoints.resolve(directory);
    }
    parsed.options().driver().checkAvailable();
    Background background = foreground ? null : Background.prepare(context);
    Optional<String> protection = writeProtection(parsed.options());
    MountOptions options =
        protection.isPresent() ? parsed.options().asReadOnly() : parsed.options();
    Optional<MountProcess> process;
    try {
      process =
          context
              .passphrases()
              .unlocking(
                  keyFile == null ? parsed.keyFile() : keyFile,
                  passphrase -> start(options, passphrase, context));
    } catch (RuntimeException e) {
      // Another command may have begun to use the new image, and then it has to stay.
      if (!(e instanceof FxfsException named && named.code() == ErrorCode.BUSY)) {
        removeWhatWasMade(e);
      }
      throw e;
    }
    if (parsed.options().writes()) {
      protection.ifPresent(
          reason -> context.terminal().message("warning: " + reason + "; mounted read-only"));
    }
    if (process.isPresent()) {
      process
          .get()
          .awaitReplicaProblem()
          .ifPresent(problem -> context.terminal().message("warning: " + problem));
      return process.get().serve(background);
    }
    if (parsed.tunesEngine()) {
      context
          .terminal()
          .message("warning: commit= and cache= stay as the device's first mount set them");
    }
    return foreground ? MountWatch.untilUnmounted(directory, context) : DONE;
  }

  /** Why the mount has to be read-only. One that must replicate is refused instead. */
  private Optional<String> writeProtection(MountOptions options) {
    return options.replica() == null ? WriteProtection.of(source.path()) : Optional.empty();
  }

  /** Empty if the process of an earlier mount serves this one too. */
  private Optional<MountProcess> start(
      MountOptions options, byte @Nullable [] passphrase, Context context) {
    if (createBytes != null) {
      create(createBytes, context.user(), passphrase);
    }
    Path mountPoint = MountPoints.resolve(directory);
    Cluster replica = options.replica();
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
    Path device = source.path();
    MountTurn turn = MountTurn.take(sockets, device);
    try (turn) {
      if (context.router().tryMountAgain(device, MountAgain.of(mountPoint, options, passphrase))) {
        return Optional.empty();
      }
      return Optional.of(
          MountProcess.start(device, mountPoint, options, passphrase, sockets, context.user()));
    }
  }

  private void create(long sizeBytes, User owner, byte @Nullable [] passphrase) {
    makeDirectories(directory.toAbsolutePath());
    Path device = source.path();
    if (Files.notExists(device, LinkOption.NOFOLLOW_LINKS)) {
      new Format(
              device,
              OptionalLong.of(sizeBytes),
              "",
              false,
              owner,
              /* compress= */ false,
              passphrase)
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
}
