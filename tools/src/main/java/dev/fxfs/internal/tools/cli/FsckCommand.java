package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Report;
import java.util.List;
import java.util.Locale;
import java.util.Stack;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.IParameterConsumer;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Check or repair a device that is not mounted, or a shared file system.",
      "It reads the metadata, and file data only with --data. For a mounted device, use "
          + "'fxfs scrub'. A crash needs no repair.",
      "Exit status: 0 clean, 1 repaired, 4 errors remain, 5 both, 8 could not check, 16 bad usage."
    },
    footer = {"%nExample:", "  fxfs fsck demo.img"})
final class FsckCommand implements Subcommand {
  // The statuses of fsck(8).
  private static final int REPAIRED = 1;
  private static final int ERRORS_LEFT = 4;
  private static final int OPERATIONAL_ERROR = 8;
  private static final int USAGE_ERROR = 16;

  record Checked(
      boolean checked,
      boolean clean,
      boolean repaired,
      long files,
      long directories,
      long fileBytes,
      List<Found> findings) {}

  /** A finding as scripts read it, with the severity that its line shows. */
  record Found(String name, String severity, @Nullable String path, String message) {
    static Found of(Finding finding) {
      String severity = finding.severity().name().toLowerCase(Locale.ROOT);
      return new Found(finding.name(), severity, finding.path(), finding.message());
    }
  }

  record Replayed(boolean checked) {}

  /** Consumes the number that may follow {@code -C}, and leaves any other word as the device. */
  static final class OptionalDescriptor implements IParameterConsumer {
    @Override
    public void consumeParameters(Stack<String> args, ArgSpec option, CommandSpec command) {
      if (!args.isEmpty() && args.peek().matches("-?[0-9]+")) {
        args.pop();
      }
    }
  }

  @Option(names = "-n", description = "Check, and write nothing. This is the default.")
  boolean readOnly;

  @Option(
      names = {"-p", "-a"},
      description = "Only replay the journal, as at boot.")
  boolean preen;

  @Option(names = "-y", description = "Repair what is found.")
  boolean repair;

  @Option(names = "-f", description = "With -p, check as well.")
  boolean force;

  @Option(names = "--data", description = "Also verify the checksums of all file data.")
  boolean data;

  @Option(
      names = "-C",
      arity = "0..1",
      paramLabel = "FD",
      parameterConsumer = OptionalDescriptor.class,
      description = "Taken for fsck(8). A terminal shows progress without it.")
  @Nullable String progressDescriptor;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(paramLabel = "DEVICE", description = Target.DEVICE_BACKUP_OR_URL)
  Target target = Target.NONE;

  @Override
  public int run(Context context) {
    if ((readOnly && preen) || (repair && (readOnly || preen))) {
      throw new TypeConversionException("give only one of -n, -p and -y");
    }
    Terminal terminal = context.terminal();
    TargetBackend backend = target.open(context, tls);
    backend.requireCheckable(repair);
    String replayed = preen ? backend.replayJournal() : "";
    if (preen && !force && !data) {
      if (json) {
        terminal.json(new Replayed(false));
      } else {
        terminal.line(target + ": " + replayed);
      }
      return DONE;
    }
    Report report = backend.check(data, repair);
    print(report, terminal);
    return (report.repaired() ? REPAIRED : DONE) | (report.hasUncorrected() ? ERRORS_LEFT : DONE);
  }

  private static String verdict(Report report) {
    if (report.repaired()) {
      return report.hasUncorrected() ? "repaired, but errors remain" : "repaired";
    }
    return report.isClean() ? "clean" : "has errors";
  }

  private void print(Report report, Terminal terminal) {
    if (json) {
      terminal.json(
          new Checked(
              true,
              report.isClean(),
              report.repaired(),
              report.files(),
              report.directories(),
              report.bytes(),
              report.findings().stream().map(Found::of).toList()));
      return;
    }
    for (Finding finding : report.findings()) {
      terminal.line(finding.toString());
    }
    terminal.line(
        String.format(
            Locale.ROOT,
            "%s: %s (files: %d, directories: %d, size: %s)",
            target,
            verdict(report),
            report.files(),
            report.directories(),
            Sizes.format(report.bytes())));
  }

  @Override
  public int failureStatus() {
    return OPERATIONAL_ERROR;
  }

  @Override
  public int usageStatus() {
    return USAGE_ERROR;
  }
}
