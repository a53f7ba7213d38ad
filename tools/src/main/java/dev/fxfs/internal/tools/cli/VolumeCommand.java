package dev.fxfs.internal.tools.cli;

import com.fasterxml.jackson.annotation.JsonUnwrapped;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.SnapshotManager;
import dev.fxfs.internal.admin.VolumeSummary;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.tools.command.AdminRequest;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Create, list, change, rename, promote and delete volumes.",
      "A volume is a directory tree of its own, which 'fxfs mount --volume' mounts. The "
          + "first is named default."
    },
    subcommands = {
      VolumeCommand.Create.class,
      VolumeCommand.ListAll.class,
      VolumeCommand.Configure.class,
      VolumeCommand.ChangePassphrase.class,
      RenameCommands.OfVolume.class,
      RenameCommands.Promote.class,
      VolumeCommand.Delete.class
    },
    footer = {"%nExample:", "  fxfs volume create --limit 10G demo.img home"})
final class VolumeCommand extends CommandGroup {
  @Command(
      name = "create",
      description = "Make a volume, which shares the free space of its device.",
      footer = {
        "%nExample:",
        "  fxfs volume create --limit 10G --compress --encrypt demo.img home"
      })
  static final class Create extends TargetCommand {
    @Option(
        names = "--limit",
        paramLabel = "SIZE",
        converter = Limits.Bytes.class,
        description = "The most that its files and blobs may take, or none.")
    long limitBytes = Admin.NO_LIMIT;

    @Mixin CompressionOptions compression = new CompressionOptions();

    @Option(names = "--encrypt", description = "Encrypt its contents and names under a passphrase.")
    boolean encrypt;

    @Option(names = "--key-file", paramLabel = "FILE", description = VolumeOptions.KEY_FILE)
    @Nullable Path keyFile;

    @Option(
        names = "--from-snapshot",
        paramLabel = "VOLUME@NAME",
        description = {
          "Start with a snapshot's files, and its volume's key and compression.",
          "It shares their data, and has the snapshot's quotas."
        })
    @Nullable String origin;

    @Parameters(index = "1", paramLabel = "NAME", description = "The new volume.")
    String name = "";

    @Override
    public int run(Context context) {
      Admin.checkName("volume", name);
      context.router().run(target, origin == null ? empty(context) : copyOf(origin));
      return DONE;
    }

    private CreateVolume empty(Context context) {
      byte[] passphrase = context.passphrases().forNewVolume(encrypt, keyFile);
      User owner = context.user();
      return new CreateVolume(
          name, limitBytes, compression.orNone(), passphrase, owner.uid(), owner.gid());
    }

    private CloneVolume copyOf(String snapshot) {
      String[] parts = snapshot.split("@", -1);
      if (parts.length != 2 || parts[0].isEmpty() || parts[1].isEmpty()) {
        throw new TypeConversionException(
            "--from-snapshot takes VOLUME@NAME, such as default@monday, not '" + snapshot + "'");
      }
      if (encrypt) {
        throw new TypeConversionException(
            "a volume from a snapshot is encrypted only if the snapshot is; leave out --encrypt");
      }
      return new CloneVolume(parts[0], parts[1], name, limitBytes, compression.given());
    }
  }

  @Command(
      name = "list",
      description = {
        "List the volumes, with what they use.",
        "HELD is the data that a volume's snapshots hold together, and HIDDEN what the snapshots "
            + "of replication hold besides.",
        "%nBoth leave out a snapshot that a volume was made from."
      },
      footer = {"%nExample:", "  fxfs volume list mnt"})
  static final class ListAll extends TargetCommand {
    @Option(names = "--json", description = Main.JSON)
    boolean json;

    @Override
    public int run(Context context) {
      Result result = context.router().run(target, new ListVolumes());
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
              "HELD",
              "HIDDEN",
              "MOUNTED");
      for (Entry entry : result.volumes()) {
        VolumeSummary volume = entry.volume();
        String zstd = volume.compression().startsWith("zstd") ? volume.compression() + " " : "";
        String features =
            (volume.compress() ? "compressed " + zstd : "")
                + (volume.encrypted() ? "encrypted" : "");
        table.add(
            volume.name(),
            Sizes.format(volume.usedBytes()),
            Limits.bytes(volume.limitBytes()),
            volume.inodes(),
            volume.blobs(),
            volume.snapshots(),
            features.strip().replace(' ', ','),
            volume.origin(),
            entry.snapshotBytes() == null ? null : Sizes.format(entry.snapshotBytes()),
            entry.replicationBytes() == null ? null : Sizes.format(entry.replicationBytes()),
            String.join(", ", entry.mountPoints()));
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
  static final class Configure extends TargetCommand {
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
        description = {
          "The most that each bucket of blobs may hold, or none. At first 32G.",
          "Lowering it deletes nothing."
        })
    @Nullable Long bucketLimitBytes;

    @Mixin CompressionOptions compression = new CompressionOptions();

    @Option(names = "--no-compress", description = "Store new data as it is.")
    boolean noCompress;

    @Parameters(index = "1", paramLabel = "NAME", description = "The volume.")
    String name = "";

    @Override
    public int run(Context context) {
      if (noCompress && compression.given() != null) {
        String other = compression.lz4 ? "--compress" : "--compression";
        throw new TypeConversionException(other + " and --no-compress exclude each other");
      }
      Compression wanted = noCompress ? Compression.NONE : compression.given();
      if (limitBytes == null && bucketLimitBytes == null && wanted == null) {
        throw new TypeConversionException(
            "give --limit, --bucket-limit, --compression, --compress or --no-compress");
      }
      context.router().run(target, new SetVolume(name, limitBytes, wanted, bucketLimitBytes));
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
  static final class ChangePassphrase extends TargetCommand {
    @Option(names = "--key-file", paramLabel = "FILE", description = VolumeOptions.KEY_FILE)
    @Nullable Path keyFile;

    @Option(
        names = "--new-key-file",
        paramLabel = "FILE",
        description = "The same for the new passphrase.")
    @Nullable Path newKeyFile;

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
      description = {
        "Delete a volume that is not mounted and has no snapshots, with all its files.",
        "%nThe volume named default cannot be deleted. On a mounted device the space"
            + " comes back in the background, also after a crash."
      },
      footer = {"%nExample:", "  fxfs volume delete mnt scratch"})
  static final class Delete extends TargetCommand {

    @Parameters(index = "1", paramLabel = "NAME", description = "The volume.")
    String name = "";

    @Override
    public int run(Context context) {
      context
          .terminal()
          .withElapsedTime("deleting", () -> context.router().run(target, new DeleteVolume(name)));
      return DONE;
    }
  }

  record CreateVolume(
      String name,
      long limitBytes,
      Compression compression,
      byte @Nullable [] passphrase,
      int uid,
      int gid)
      implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      admin.createVolume(name, limitBytes, compression, passphrase, uid, gid);
    }
  }

  record CloneVolume(
      String origin,
      String snapshot,
      String name,
      long limitBytes,
      @Nullable Compression compression)
      implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      admin.cloneVolume(origin, snapshot, name, limitBytes, compression);
    }
  }

  record Result(List<Entry> volumes) {}

  /** The sizes are null if damage keeps them from being measured. */
  record Entry(
      @JsonUnwrapped VolumeSummary volume,
      @Nullable Long snapshotBytes,
      @Nullable Long replicationBytes,
      List<String> mountPoints) {}

  /** Lists the volumes, oldest first. */
  record ListVolumes() implements Request<Result> {
    @Override
    public Result run(Host host, Client client) {
      return new Result(
          host.withAdmin(Admin::volumes).stream().map(each -> entryOf(host, each)).toList());
    }

    private static Entry entryOf(Host host, VolumeSummary volume) {
      List<String> mountPoints = host.mounts().mountPointsOf(volume.name(), null);
      try {
        SnapshotManager.HeldSpace held =
            host.withAdmin(admin -> admin.snapshots().heldSpace(volume.name()));
        return new Entry(volume, held.snapshotBytes(), held.replicationBytes(), mountPoints);
      } catch (FxfsException damagedOrDeleted) {
        host.requireOpen();
        return new Entry(volume, null, null, mountPoints);
      }
    }
  }

  /** Changes those settings that are not null. */
  record SetVolume(
      String name,
      @Nullable Long limitBytes,
      @Nullable Compression compression,
      @Nullable Long bucketLimitBytes)
      implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      admin.setVolume(name, limitBytes, compression, bucketLimitBytes);
    }
  }

  /**
   * Changes a volume's passphrase. Sent without passphrases, it fails with LOCKED if they are worth
   * asking for.
   */
  record Rekey(String name, byte @Nullable [] passphrase, byte @Nullable [] newPassphrase)
      implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      admin.checkPassphrase(name, passphrase);
      if (passphrase == null || newPassphrase == null) {
        throw new FxfsException(ErrorCode.INVALID, "the volume " + name + " is not encrypted");
      }
      admin.rekey(name, passphrase, newPassphrase);
    }
  }

  record DeleteVolume(String name) implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      admin.deleteVolume(name);
    }
  }
}
