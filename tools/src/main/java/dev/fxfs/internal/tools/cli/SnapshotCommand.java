package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.SnapshotManager;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.command.AdminRequest;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Take, list, compare, rename, delete and prune snapshots, and roll back to them.",
      "A snapshot is a read-only state of one volume, and keeps its space until it is "
          + "deleted. To get files back, copy them from .fxfs/snapshots/NAME at the top of the mount."
    },
    subcommands = {
      SnapshotCommand.Create.class,
      SnapshotCommand.Delete.class,
      SnapshotPruneCommand.class,
      RenameCommands.OfSnapshot.class,
      SnapshotCommand.Rollback.class,
      SnapshotCommand.ListAll.class,
      SnapshotCommand.Compare.class
    },
    footer = {"%nExample:", "  fxfs snapshot create mnt monday"})
final class SnapshotCommand extends CommandGroup {
  @Command(
      name = "create",
      description = "Take a snapshot, which holds every write that has returned.",
      footer = {"%nExample:", "  fxfs snapshot create mnt monday"})
  static final class Create extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Parameters(
        index = "1",
        arity = "0..1",
        paramLabel = "NAME",
        description = {
          "The new snapshot. Default: the time in UTC, which is printed.",
          "A second one in the same second ends in .0001."
        })
    @Nullable String name;

    @Override
    public int run(Context context) {
      String given = name;
      if (given == null) {
        context.terminal().line(volume.run(context, target, CreateTimedSnapshot::new));
      } else {
        volume.run(context, target, choice -> new CreateSnapshot(choice, given));
      }
      return DONE;
    }
  }

  @Command(
      name = "delete",
      description = {
        "Delete snapshots that are not mounted. If one cannot be deleted, none is.",
        "%nA snapshot that a volume was made from cannot be deleted. Deleting works on a"
            + " full disk."
      },
      footer = {"%nExample:", "  fxfs snapshot delete --volume home demo.img monday"})
  static final class Delete extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Parameters(index = "1..*", arity = "1..*", paramLabel = "NAME", description = "A snapshot.")
    List<String> names = new ArrayList<>();

    @Override
    public int run(Context context) {
      volume
          .withElapsedTime("deleting")
          .run(context, target, choice -> new DeleteSnapshots(choice, names));
      return DONE;
    }
  }

  @Command(
      name = "rollback",
      description = {
        "Give a volume that is not mounted the state of a snapshot. Later changes are lost.",
        "Unmount the volume, and name the device. To keep both states, use 'fxfs volume "
            + "create --from-snapshot' instead.",
        "%nQuotas go back too, but the volume's own limit and compression stay. After a"
            + " crash, either nothing has changed, or the next writable mount or command"
            + " finishes the rollback."
      },
      footer = {"%nExample:", "  fxfs snapshot rollback demo.img monday"})
  static final class Rollback extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Option(
        names = "--delete-newer",
        description = "Delete the newer snapshots, which otherwise stand in the way.")
    boolean deleteNewer;

    @Parameters(index = "1", paramLabel = "NAME", description = "The snapshot, which stays.")
    String name = "";

    @Override
    public int run(Context context) {
      try {
        volume
            .withElapsedTime("reverting")
            .run(context, target, choice -> new RollBack(choice, name, deleteNewer));
      } catch (FxfsException e) {
        throw e.code() == ErrorCode.NOT_EMPTY && !deleteNewer
            ? new FxfsException(e.code(), e.getMessage() + ", or give --delete-newer", e)
            : e;
      }
      return DONE;
    }
  }

  @Command(
      name = "list",
      description =
          "List the snapshots of a volume, and the file data that deleting each, or all, would free.",
      footer = {"%nExample:", "  fxfs snapshot list mnt"})
  static final class ListAll extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Option(names = "--json", description = Main.JSON)
    boolean json;

    @Override
    public int run(Context context) {
      Result result = volume.run(context, target, ListSnapshots::new);
      if (json) {
        context.terminal().json(result);
        return DONE;
      }
      Table table = new Table("NAME", "TAKEN", "FREES", "MOUNTED");
      for (Entry snapshot : result.snapshots()) {
        table.add(
            snapshot.name(),
            localTime(snapshot.time()),
            Sizes.format(snapshot.freesBytes()),
            String.join(", ", snapshot.mountPoints()));
      }
      table.print(context.terminal());
      if (!result.snapshots().isEmpty()) {
        context.terminal().line("Together they hold " + Sizes.format(result.snapshotBytes()) + ".");
      }
      if (result.replicationBytes() > 0) {
        String size = Sizes.format(result.replicationBytes());
        context.terminal().line("Hidden snapshots for replication hold " + size + ".");
      }
      return DONE;
    }
  }

  @Command(
      name = "diff",
      description = {
        "List the paths that were added, changed and removed since a snapshot.",
        "%nA path has changed if its contents, size, modification time, mode, owner or"
            + " extended attributes have. A directory does not change through its entries or its"
            + " time. One that was moved is removed and added, without what is in it. Blobs are"
            + " not listed, but a warning says if they may differ.",
        "%nThe list is not sorted. Its time depends on how much has changed, unless the"
            + " file system was repaired since the snapshot."
      },
      footer = {"%nExample:", "  fxfs snapshot diff mnt monday tuesday"})
  static final class Compare extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Option(names = "--json", description = Main.JSON)
    boolean json;

    @Parameters(index = "1", paramLabel = "FROM", description = "A snapshot.")
    String from = "";

    @Parameters(
        index = "2",
        arity = "0..1",
        paramLabel = "TO",
        description = "Another snapshot. Default: the volume as it is now.")
    @Nullable String to;

    @Override
    public int run(Context context) {
      Terminal terminal = context.terminal();
      Terminal.JsonList changes = json ? terminal.jsonList("changes") : null;
      volume.run(
          context,
          target,
          choice -> new DiffSnapshots(choice, from, to),
          event -> {
            if (event instanceof Event.Warned warned) {
              terminal.message("warning: " + warned.message());
            } else if (changes != null) {
              changes.add(((Differs) event).difference());
            } else {
              SnapshotManager.Difference line = ((Differs) event).difference();
              terminal.line(String.format(Locale.ROOT, "%-7s %s", line.change(), line.path()));
            }
          });
      if (changes != null) {
        changes.end();
      }
      return DONE;
    }
  }

  /** Shows a time that is given in ISO 8601. */
  static String localTime(String time) {
    return DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss xx", Locale.ROOT)
        .format(Instant.parse(time).atZone(ZoneId.systemDefault()));
  }

  record CreateSnapshot(VolumeChoice volume, String name) implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      String volumeName = host.nameOf(volume);
      host.mounts().writeBackDirtyPages(volumeName);
      admin.snapshots().create(volumeName, name);
    }
  }

  /** Returns the snapshot's name. */
  record CreateTimedSnapshot(VolumeChoice volume) implements Request.Writing<String> {
    @Override
    public String run(Host host, Client client) {
      String volumeName = host.nameOf(volume);
      AtomicReference<String> name = new AtomicReference<>("");
      host.administer(
          admin -> {
            host.mounts().writeBackDirtyPages(volumeName);
            name.set(admin.snapshots().createTimed(volumeName, Clock.systemUTC()));
          });
      return Objects.requireNonNull(name.get());
    }
  }

  record DeleteSnapshots(VolumeChoice volume, List<String> names) implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      admin.snapshots().delete(host.nameOf(volume), names);
    }
  }

  record RollBack(VolumeChoice volume, String name, boolean deleteNewer) implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      admin.snapshots().rollBack(host.nameOf(volume), name, deleteNewer);
    }
  }

  record Result(String volume, List<Entry> snapshots, long snapshotBytes, long replicationBytes) {}

  /** {@code time} is in ISO 8601 and UTC. */
  record Entry(String name, String time, long freesBytes, List<String> mountPoints) {}

  /** Lists a volume's snapshots, oldest first. */
  record ListSnapshots(VolumeChoice volume) implements Request<Result> {
    @Override
    public Result run(Host host, Client client) {
      String name = host.nameOf(volume);
      List<Entry> entries = new ArrayList<>();
      for (SnapshotManager.SnapshotSummary each :
          host.withAdmin(admin -> admin.snapshots().list(name, /* measure= */ true))) {
        List<String> mountPoints = host.mounts().mountPointsOf(name, each.name());
        entries.add(new Entry(each.name(), each.time().toString(), each.freesBytes(), mountPoints));
      }
      SnapshotManager.HeldSpace held = host.withAdmin(admin -> admin.snapshots().heldSpace(name));
      return new Result(name, entries, held.snapshotBytes(), held.replicationBytes());
    }
  }

  record Differs(SnapshotManager.Difference difference) implements Event {}

  /** Sends each difference, and returns true. {@code to} is null for the volume's current state. */
  record DiffSnapshots(VolumeChoice volume, String from, @Nullable String to)
      implements Request<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      String name = host.nameOf(volume);
      if (to == null) {
        host.mounts().writeBackDirtyPages(name);
      }
      Consumer<SnapshotManager.Difference> send = each -> client.send(new Differs(each));
      if (host.withAdmin(
          admin -> admin.snapshots().diff(name, from, to, volume.passphrase(), send))) {
        client.send(
            new Event.Warned(
                "blobs may differ too, and are not listed; 'fxfs blob ls --snapshot' shows them"));
      }
      return true;
    }
  }
}
