package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.volume.Labels;
import dev.fxfs.internal.tools.command.CreateVolume;
import dev.fxfs.internal.tools.command.DeleteVolume;
import dev.fxfs.internal.tools.command.ListVolumes;
import dev.fxfs.internal.tools.command.Rekey;
import dev.fxfs.internal.tools.command.SetVolume;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Create, list, change and delete volumes.",
      "A volume is a directory tree of its own, which 'fxfs mount --volume' mounts. The "
          + "first is named default."
    },
    subcommands = {
      VolumeCommand.Create.class,
      VolumeCommand.Show.class,
      VolumeCommand.Configure.class,
      VolumeCommand.ChangePassphrase.class,
      VolumeCommand.Delete.class
    },
    footer = {"%nExample:", "  fxfs volume create --limit 10G demo.img home"})
final class VolumeCommand extends Family {
  @Command(
      name = "create",
      description = "Make a volume, which shares the free space of its device.",
      footer = {
        "%nExample:",
        "  fxfs volume create --limit 10G --compress --encrypt demo.img home"
      })
  static final class Create implements Subcommand {
    @Option(
        names = "--limit",
        paramLabel = "SIZE",
        converter = Limits.Bytes.class,
        description = "The most that its files and blobs may take, or none.")
    long limitBytes = Limit.NONE;

    @Option(names = "--compress", description = "Compress its files with LZ4.")
    boolean compress;

    @Option(names = "--encrypt", description = "Encrypt its contents and names under a passphrase.")
    boolean encrypt;

    @Option(names = "--key-file", paramLabel = "FILE", description = VolumeOptions.KEY_FILE)
    @Nullable Path keyFile;

    @Option(
        names = "--from-snapshot",
        paramLabel = "VOLUME@NAME",
        description = "Start with a snapshot's files, and its volume's key and compression.")
    @Nullable String origin;

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Parameters(index = "1", paramLabel = "NAME", description = "The new volume.")
    String name = "";

    @Override
    public int run(Context context) {
      Labels.check("volume", name);
      context.router().run(target, origin == null ? empty(context) : copyOf(origin));
      return DONE;
    }

    private CreateVolume empty(Context context) {
      byte[] passphrase = context.passphrases().forNewVolume(encrypt, keyFile);
      User owner = context.user();
      return new CreateVolume(
          name, limitBytes, compress, passphrase, null, null, owner.uid(), owner.gid());
    }

    private CreateVolume copyOf(String snapshot) {
      String[] parts = snapshot.split("@", -1);
      if (parts.length != 2 || parts[0].isEmpty() || parts[1].isEmpty()) {
        throw new TypeConversionException(
            "--from-snapshot takes VOLUME@NAME, such as default@monday, not '" + snapshot + "'");
      }
      if (encrypt) {
        throw new TypeConversionException(
            "a volume from a snapshot is encrypted only if the snapshot is; leave out --encrypt");
      }
      return new CreateVolume(name, limitBytes, compress, null, parts[0], parts[1], 0, 0);
    }
  }

  @Command(
      name = "list",
      description = "List the volumes, with what they use.",
      footer = {"%nExample:", "  fxfs volume list mnt"})
  static final class Show implements Subcommand {
    @Option(names = "--json", description = Main.JSON)
    boolean json;

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Override
    public int run(Context context) {
      ListVolumes.Result result = context.router().run(target, new ListVolumes());
      if (json) {
        context.terminal().json(result);
        return DONE;
      }
      Table table =
          new Table(
              "NAME",
              "USED",
              "LIMIT",
              "INODES",
              "BLOBS",
              "SNAPSHOTS",
              "FEATURES",
              "ORIGIN",
              "MOUNTED");
      for (ListVolumes.Entry volume : result.volumes()) {
        String features =
            (volume.compress() ? "compressed " : "") + (volume.encrypted() ? "encrypted" : "");
        table.add(
            volume.name(),
            Sizes.format(volume.usedBytes()),
            Limits.bytes(volume.limitBytes()),
            volume.inodes(),
            volume.blobs(),
            volume.snapshots(),
            features.strip().replace(' ', ','),
            volume.origin(),
            String.join(", ", volume.mountPoints()));
      }
      table.print(context.terminal());
      return DONE;
    }
  }

  @Command(
      name = "set",
      description =
          "Change the limits of a volume, or the compression of what is written from now on.",
      footer = {"%nExample:", "  fxfs volume set --limit none --compress mnt home"})
  static final class Configure implements Subcommand {
    @Option(
        names = "--limit",
        paramLabel = "SIZE",
        converter = Limits.Bytes.class,
        description = "The most that its files and blobs may take, or none.")
    @Nullable Long limitBytes;

    @Option(
        names = "--bucket-limit",
        paramLabel = "SIZE",
        converter = Limits.Bytes.class,
        description = "The most that each bucket of blobs may hold, or none. At first 32G.")
    @Nullable Long bucketLimitBytes;

    @Option(names = "--compress", description = "Compress new data.")
    boolean compress;

    @Option(names = "--no-compress", description = "Store new data as it is.")
    boolean noCompress;

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Parameters(index = "1", paramLabel = "NAME", description = "The volume.")
    String name = "";

    @Override
    public int run(Context context) {
      if (compress && noCompress) {
        throw new TypeConversionException("--compress and --no-compress exclude each other");
      }
      Boolean compression = (compress || noCompress) ? compress : null;
      if (limitBytes == null && bucketLimitBytes == null && compression == null) {
        throw new TypeConversionException(
            "give --limit, --bucket-limit, --compress or --no-compress");
      }
      context.router().run(target, new SetVolume(name, limitBytes, compression, bucketLimitBytes));
      return DONE;
    }
  }

  @Command(
      name = "rekey",
      description = "Change the passphrase of an encrypted volume. No data is rewritten.",
      footer = {
        "%nExample:",
        "  fxfs volume rekey --key-file old.key --new-key-file new.key demo.img home"
      })
  static final class ChangePassphrase implements Subcommand {
    @Option(names = "--key-file", paramLabel = "FILE", description = VolumeOptions.KEY_FILE)
    @Nullable Path keyFile;

    @Option(
        names = "--new-key-file",
        paramLabel = "FILE",
        description = "The same for the new passphrase.")
    @Nullable Path newKeyFile;

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Parameters(index = "1", paramLabel = "NAME", description = "The volume.")
    String name = "";

    @Override
    public int run(Context context) {
      Passphrases passphrases = context.passphrases();
      passphrases.unlocking(
          keyFile,
          old -> {
            byte[] fresh = old == null ? null : passphrases.choose(newKeyFile, "--new-key-file");
            return context.router().run(target, new Rekey(name, old, fresh));
          });
      return DONE;
    }
  }

  @Command(
      name = "delete",
      description = "Delete a volume that is not mounted and has no snapshots, with all its files.",
      footer = {"%nExample:", "  fxfs volume delete mnt scratch"})
  static final class Delete implements Subcommand {
    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Parameters(index = "1", paramLabel = "NAME", description = "The volume.")
    String name = "";

    @Override
    public int run(Context context) {
      context
          .terminal()
          .during("deleting", () -> context.router().run(target, new DeleteVolume(name)));
      return DONE;
    }
  }
}
