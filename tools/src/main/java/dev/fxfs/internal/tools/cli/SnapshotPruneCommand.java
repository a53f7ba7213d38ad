package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.RetentionPolicy;
import dev.fxfs.internal.admin.SnapshotManager;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

@Command(
    name = "prune",
    description = {
      "Delete the snapshots that were named by their time and that no rule keeps.",
      "A rule keeps the newest snapshot of each of the last N periods that have one, in local "
          + "time. If there are fewer periods, it also keeps the oldest snapshot. N may be"
          + " unlimited.",
      "%nAt least one rule must keep something. A snapshot that is mounted, or that a"
          + " volume was made from, stays and is no error."
    },
    footer = {"%nExample:", "  fxfs snapshot prune --keep-hourly 24 --keep-daily 7 mnt"})
final class SnapshotPruneCommand extends TargetCommand {
  @Mixin VolumeOptions volume = new VolumeOptions();

  @Option(
      names = "--keep-last",
      paramLabel = "N",
      converter = KeepCount.class,
      description = "Keep the newest N snapshots.")
  int last;

  @Option(
      names = "--keep-hourly",
      paramLabel = "N",
      converter = KeepCount.class,
      description = "Keep one for each of N hours.")
  int hourly;

  @Option(
      names = "--keep-daily",
      paramLabel = "N",
      converter = KeepCount.class,
      description = "Keep one for each of N days.")
  int daily;

  @Option(
      names = "--keep-weekly",
      paramLabel = "N",
      converter = KeepCount.class,
      description = "Keep one for each of N weeks, which start on Monday.")
  int weekly;

  @Option(
      names = "--keep-monthly",
      paramLabel = "N",
      converter = KeepCount.class,
      description = "Keep one for each of N months.")
  int monthly;

  @Option(names = "--dry-run", description = "Only show what would be deleted.")
  boolean dryRun;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Override
  public int run(Context context) {
    if ((last | hourly | daily | weekly | monthly) == 0) {
      throw new TypeConversionException(
          "nothing would be kept; give --keep-last, --keep-hourly, --keep-daily, --keep-weekly or"
              + " --keep-monthly with 1 or more");
    }
    RetentionPolicy policy = new RetentionPolicy(last, hourly, daily, weekly, monthly);
    String zone = ZoneId.systemDefault().getId();
    Result result =
        volume
            .withElapsedTime("pruning")
            .run(context, target, choice -> new Prune(choice, policy, zone, dryRun));
    if (json) {
      context.terminal().json(result);
    } else {
      show(result, context.terminal());
    }
    return DONE;
  }

  private void show(Result result, Terminal terminal) {
    Table table = new Table("NAME", "TAKEN", "RESULT", "REASON");
    for (Entry snapshot : result.snapshots()) {
      table.add(
          snapshot.name(),
          SnapshotCommand.localTime(snapshot.time()),
          snapshot.kept() ? "kept" : dryRun ? "to delete" : "deleted",
          snapshot.obstacle() == null
              ? String.join(", ", snapshot.reasons())
              : snapshot.obstacle());
    }
    table.print(terminal);
  }

  static final class KeepCount implements ITypeConverter<Integer> {
    @Override
    public Integer convert(String text) {
      if (text.equals("unlimited")) {
        return RetentionPolicy.UNLIMITED;
      }
      if (!text.matches("\\d{1,9}")) {
        throw new TypeConversionException("'" + text + "' is not a count or unlimited");
      }
      return Integer.parseInt(text);
    }
  }

  record Result(String volume, boolean dryRun, List<Entry> snapshots) {}

  /** {@code time} is in ISO 8601 and UTC. */
  record Entry(
      String name, String time, boolean kept, List<String> reasons, @Nullable String obstacle) {
    static Entry of(SnapshotManager.PruneResult result) {
      return new Entry(
          result.snapshot().name(),
          result.snapshot().time().toString(),
          result.isKept(),
          result.reasons(),
          result.obstacle());
    }
  }

  /** {@code zone} is the command's, since a mount may have been started in another. */
  record Prune(VolumeChoice volume, RetentionPolicy policy, String zone, boolean dryRun)
      implements Request<Result> {
    @Override
    public boolean writes() {
      return !dryRun;
    }

    @Override
    public Result run(Host host, Client client) {
      String name = host.nameOf(volume);
      List<SnapshotManager.PruneResult> results = new ArrayList<>();
      if (dryRun) {
        results.addAll(host.withAdmin(admin -> prune(admin, name)));
      } else {
        host.administer(admin -> results.addAll(prune(admin, name)));
      }
      return new Result(name, dryRun, results.stream().map(Entry::of).toList());
    }

    private List<SnapshotManager.PruneResult> prune(Admin admin, String volumeName) {
      return admin.snapshots().prune(volumeName, policy, ZoneId.of(zone), dryRun);
    }
  }
}
