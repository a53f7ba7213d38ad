package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.bench.Bench;
import dev.fxfs.internal.bench.BenchEnvironment;
import dev.fxfs.internal.bench.KernelFileSystem;
import dev.fxfs.internal.bench.Plan;
import dev.fxfs.internal.bench.Results;
import dev.fxfs.internal.bench.flash.FlashGeometry;
import dev.fxfs.internal.bench.report.HtmlReport;
import dev.fxfs.internal.bench.report.Summary;
import dev.fxfs.internal.bench.workload.AgedDisk;
import dev.fxfs.internal.bench.workload.Workload;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.tools.host.DeviceNode;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;
import picocli.CommandLine.TypeConversionException;

@Command(
    description =
        "Measure write amplification, latency and modelled flash wear, on images of its own.",
    showEndOfOptionsDelimiterInUsageHelp = true,
    footer = {
      "%nExample:",
      "  fxfs bench --workload database --against ext4,btrfs --report out",
      "  fxfs bench -- cp -a /usr/include ."
    })
final class BenchCommand implements Subcommand {
  private static final String PAGE_NAME = "index.html";

  @Option(
      names = "--workload",
      paramLabel = "W",
      description =
          "small-files, database, log, large-files or aged, with commas between. Default: all, or"
              + " none with a COMMAND.")
  List<String> workloadLists = new ArrayList<>();

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "The device's size, to which the workloads scale. Default: 512M.")
  long sizeBytes = 512L << 20;

  @Option(
      names = "--fill",
      paramLabel = "PERCENT",
      description = "How full the aged disk is. Default: 80.")
  @Nullable String fill;

  @Option(
      names = {"-o", "--options"},
      paramLabel = "OPTIONS",
      description = "Mount options, such as discard or commit=SECONDS.")
  List<String> optionLists = new ArrayList<>();

  @Option(
      names = "--against",
      paramLabel = "TYPES",
      description = "As root, also run ext4, xfs, btrfs or f2fs, with commas between.")
  List<String> peerLists = new ArrayList<>();

  @Option(
      names = "--erase-block",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "The modelled drive's erase block. Default: 2M.")
  long eraseBlockBytes = 2L << 20;

  @Option(
      names = "--spare",
      paramLabel = "PERCENT",
      description = "The modelled drive's spare area. Default: 7.")
  String spare = "7";

  @Option(names = "--seed", paramLabel = "N", description = "Seeds the workloads. Default: 1.")
  long seed = 1;

  @Option(names = "--trace", paramLabel = "FILE", description = "Save the device's writes as CSV.")
  @Nullable Path trace;

  @Option(
      names = "--report",
      paramLabel = "DIR",
      description = "Write a page with charts to DIR/" + PAGE_NAME + ".")
  @Nullable Path report;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(
      paramLabel = "COMMAND",
      description = "Your own program, run with a fresh mount as its working directory.")
  List<String> command = new ArrayList<>();

  @Spec @Nullable CommandSpec spec;

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    MountOptions options = MountOptionParser.parse(optionLists, context.user());
    Plan plan = plan(context, options);
    User user = context.user();
    BenchEnvironment surroundings =
        new BenchEnvironment(
            new Owner(user.uid(), user.gid()),
            context.variables(),
            new BenchImageServer(options, user, context.sockets()));
    Results results = Bench.run(plan, surroundings, terminal::progress);
    if (json) {
      terminal.json(results);
    } else if (!results.runs().isEmpty()) {
      new Summary(results).lines().forEach(terminal::line);
    }
    for (Results.Failure failure : results.failures()) {
      terminal.message(
          failure.workload() + " on " + failure.fileSystem() + ": " + failure.reason());
    }
    if (report != null && !results.runs().isEmpty()) {
      Path page = writePage(report, results);
      if (!json) {
        terminal.line("The report is " + page);
      }
    }
    return results.failures().isEmpty() ? DONE : FAILED;
  }

  private Plan plan(Context context, MountOptions options) {
    requireDashesBeforeCommand();
    long deviceBytes = BenchArguments.deviceBytes(sizeBytes);
    double sparePercent = BenchArguments.percent("--spare", spare, 0, 100);
    FlashGeometry flash = BenchArguments.flash(deviceBytes, eraseBlockBytes, sparePercent);
    double fillPercent = fill == null ? 80 : BenchArguments.percent("--fill", fill, 1, 99);
    List<Workload> workloads = Workload.all(deviceBytes, fillPercent);
    if (!workloadLists.isEmpty() || !command.isEmpty()) {
      workloads = BenchArguments.choose("--workload", workloadLists, workloads, Workload::name);
    }
    List<KernelFileSystem> peers =
        BenchArguments.choose(
            "--against", peerLists, List.of(KernelFileSystem.values()), KernelFileSystem::type);
    if (options.readOnly()) {
      throw new TypeConversionException("a read-only mount has no writes to measure");
    }
    if (trace != null) {
      requireWritable(trace);
    }
    if (report != null) {
      requireWritable(report.resolve(PAGE_NAME));
    }
    if (fill != null && workloads.stream().noneMatch(AgedDisk.class::isInstance)) {
      context.terminal().message("warning: --fill has no effect without the aged workload");
    }
    if (!peers.isEmpty() && !context.user().isRoot()) {
      context
          .terminal()
          .message("warning: --against needs root for loop devices, so only Fxfs is measured");
      peers = List.of();
    }
    return new Plan(
        workloads,
        command,
        peers,
        deviceBytes,
        options.discard(),
        options.genericFlags(),
        flash,
        seed,
        trace);
  }

  /** Without this check, the name of a device or a workload would be run as a program. */
  private void requireDashesBeforeCommand() {
    List<String> typed = Objects.requireNonNull(spec).commandLine().getParseResult().originalArgs();
    int dashes = typed.indexOf("--");
    if (command.size() > (dashes < 0 ? 0 : typed.size() - dashes - 1)) {
      throw new TypeConversionException(
          "bench makes its own device, and takes no '"
              + command.get(0)
              + "': a workload follows --workload, and a program follows --");
    }
  }

  /**
   * Checked before the run, so that its results are not lost. Missing directories are made
   * afterwards.
   */
  private static void requireWritable(Path file) {
    Path whole = file.toAbsolutePath();
    Path directory = whole.resolveSibling("");
    while (!Files.exists(directory, LinkOption.NOFOLLOW_LINKS)) {
      directory = directory.resolveSibling("");
    }
    String problem = null;
    if (Files.isDirectory(whole)) {
      problem = "it is a directory";
    } else if (DeviceNode.of(whole).filter(DeviceNode::isBlockDevice).isPresent()) {
      problem = "it is a block device";
    } else if (!Files.isDirectory(directory)) {
      problem = directory + " is not a directory";
    } else if (!Files.isWritable(Files.exists(whole) ? whole : directory)) {
      problem = "permission denied";
    }
    if (problem != null) {
      throw new FxfsException(ErrorCode.INVALID, "cannot write " + file + ": " + problem);
    }
  }

  private static Path writePage(Path directory, Results results) {
    Path page = directory.resolve(PAGE_NAME);
    try {
      if (!Files.isDirectory(directory)) {
        Files.createDirectories(directory);
      }
      return Files.writeString(page, HtmlReport.of(results));
    } catch (IOException e) {
      throw Messages.cannot("write " + page, e);
    }
  }
}
