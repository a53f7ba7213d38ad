package dev.fxfs.internal.bench;

import dev.fxfs.internal.bench.flash.FlashGeometry;
import dev.fxfs.internal.bench.flash.FlashModel;
import dev.fxfs.internal.bench.workload.CallStatistics;
import dev.fxfs.internal.bench.workload.Workload;
import dev.fxfs.internal.bench.workload.WorkloadPhase;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Runs each workload of a {@link Plan} on each file system, freshly formatted every time. */
public final class Bench {
  /** Receives the progress of a stage. */
  public interface Progress {
    void at(String stage, long done, long total);
  }

  /** The action that is measured. It returns the {@code nanoTime} of its first call. */
  private interface MeasuredAction {
    long run(BenchTarget target, CallStatistics calls) throws IOException;
  }

  private final Plan plan;
  private final BenchEnvironment environment;
  private final Programs programs;
  private final BenchDirectory scratch;
  private final Progress progress;
  private final List<Results.Run> runs = new ArrayList<>();
  private final List<Results.Failure> failures = new ArrayList<>();

  private Bench(
      Plan plan, BenchEnvironment environment, BenchDirectory scratch, Progress progress) {
    this.plan = plan;
    this.environment = environment;
    this.programs = new Programs(environment);
    this.scratch = scratch;
    this.progress = progress;
  }

  /**
   * Throws at once if the machine lacks something. A run that fails later does not stop the others.
   */
  public static Results run(Plan plan, BenchEnvironment environment, Progress progress) {
    try (BenchDirectory scratch = new BenchDirectory(environment.temporaryDirectory())) {
      return new Bench(plan, environment, scratch, progress).runAll();
    } catch (IOException e) {
      throw Messages.cannot("work in " + environment.temporaryDirectory(), e);
    }
  }

  private Results runAll() throws IOException {
    checkMachine();
    Results.Setting setting = setting();
    Files.createDirectory(scratch.mountPoint());
    Files.writeString(scratch.trace(), RecordingAnalysis.TRACE_HEADER);
    for (Workload workload : plan.workloads()) {
      measureEverywhere(
          workload.name(),
          workload.description(),
          (target, calls) -> runWorkload(workload, target, calls));
    }
    if (!plan.command().isEmpty()) {
      measureEverywhere(Results.COMMAND, quoted(plan.command()), this::runCommand);
    }
    Path trace = plan.trace();
    if (trace != null && !runs.isEmpty()) {
      saveTrace(trace);
    }
    return new Results(setting, runs, failures);
  }

  /** Copies through a stream, since the file may be a pipe. */
  private void saveTrace(Path trace) {
    Path directory = trace.toAbsolutePath().resolveSibling("");
    try {
      if (!Files.isDirectory(directory)) {
        Files.createDirectories(directory);
      }
      try (OutputStream out = Files.newOutputStream(trace)) {
        Files.copy(scratch.trace(), out);
      }
    } catch (IOException e) {
      throw Messages.cannot("write " + trace, e);
    }
  }

  private void checkMachine() {
    long freeBytes = scratch.folder().toFile().getUsableSpace();
    if (freeBytes < plan.deviceBytes()) {
      throw new FxfsException(
          ErrorCode.NO_SPACE,
          environment.temporaryDirectory()
              + " has only "
              + Messages.size(freeBytes)
              + " free for the image; lower --size, or name another place in TMPDIR");
    }
    for (KernelFileSystem peer : plan.peers()) {
      KernelTarget.checkAvailable(peer, programs);
    }
    if (!plan.command().isEmpty()) {
      programs.locate(plan.command().get(0));
      environment.fxfs().checkCanMount();
    }
  }

  private Results.Setting setting() throws IOException {
    String system =
        String.format(
            Locale.ROOT,
            "%s %s, %s, %d cores, Java %d",
            System.getProperty("os.name"),
            System.getProperty("os.version"),
            System.getProperty("os.arch"),
            Runtime.getRuntime().availableProcessors(),
            Runtime.version().feature());
    return new Results.Setting(
        Instant.now().truncatedTo(ChronoUnit.SECONDS).toString(),
        plan.deviceBytes(),
        plan.seed(),
        plan.discard(),
        plan.flash().eraseBlockBytes(),
        plan.flash().sparePercent(),
        /* flashStartsEmpty= */ plan.discard(),
        system,
        hostFileSystem());
  }

  private String hostFileSystem() {
    try {
      return Files.getFileStore(scratch.folder()).type();
    } catch (IOException notInTheMountTable) {
      return "an unknown file system";
    }
  }

  private long runWorkload(Workload workload, BenchTarget target, CallStatistics calls)
      throws IOException {
    target.withFiles(
        tree ->
            workload.prepare(
                new WorkloadPhase(tree, new CallStatistics(), ~plan.seed(), stage("preparing"))));
    target.startMeasuring();
    AtomicLong startNanos = new AtomicLong();
    target.withFiles(
        tree -> {
          WorkloadPhase phase = new WorkloadPhase(tree, calls, plan.seed(), stage(workload.name()));
          startNanos.set(System.nanoTime());
          workload.run(phase);
        });
    return startNanos.get();
  }

  private long runCommand(BenchTarget target, CallStatistics calls) throws IOException {
    target.startMeasuring();
    AtomicLong startNanos = new AtomicLong();
    target.withMountPoint(
        calls,
        directory -> {
          startNanos.set(System.nanoTime());
          programs.runIn(directory, plan.command(), scratch);
        });
    return startNanos.get();
  }

  private WorkloadPhase.Progress stage(String name) {
    return (done, total) -> {
      scratch.checkInterrupt();
      progress.at(name, done, total);
    };
  }

  private void measureEverywhere(String workload, String description, MeasuredAction action)
      throws IOException {
    measure(workload, description, null, action);
    for (KernelFileSystem peer : plan.peers()) {
      measure(workload, description, peer, action);
    }
  }

  /** Without a peer, it measures Fxfs. */
  private void measure(
      String workload, String description, @Nullable KernelFileSystem peer, MeasuredAction action)
      throws IOException {
    String fileSystem = peer == null ? Results.FXFS : peer.type();
    try (BenchTarget target =
        peer == null
            ? new FxfsTarget(plan, environment, scratch, workload)
            : new KernelTarget(peer, plan, programs, scratch)) {
      CallStatistics calls = new CallStatistics();
      long startNanos = action.run(target, calls);
      double seconds = (System.nanoTime() - startNanos) / 1e9;
      BenchTarget.Traffic traffic = target.finishMeasuring();
      boolean callsUncounted = peer != null && workload.equals(Results.COMMAND);
      long programBytes = callsUncounted ? commandBytesOnFxfs() : calls.writtenBytes();
      runs.add(
          new Results.Run(
              workload,
              description,
              fileSystem,
              programBytes,
              traffic.written(),
              Results.ratio(traffic.written().totalBytes(), programBytes),
              traffic.discardedBytes(),
              seconds,
              calls.latencies(),
              modelled(traffic.wear(), programBytes),
              traffic.map()));
    } catch (FxfsException e) {
      failures.add(new Results.Failure(workload, fileSystem, Messages.describe(e)));
    } catch (IOException e) {
      failures.add(
          new Results.Failure(
              workload, fileSystem, Messages.describe(Messages.cannot("use the file system", e))));
    }
    scratch.checkInterrupt();
    Files.deleteIfExists(scratch.image());
  }

  private long commandBytesOnFxfs() {
    return runs.stream()
        .filter(run -> run.workload().equals(Results.COMMAND))
        .filter(run -> run.fileSystem().equals(Results.FXFS))
        .findFirst()
        .orElseThrow(
            () -> new FxfsException(ErrorCode.IO, "the program's bytes are known only from Fxfs"))
        .programBytes();
  }

  private static Results.@Nullable ModelledFlash modelled(
      FlashModel.@Nullable Wear wear, long programBytes) {
    if (wear == null) {
      return null;
    }
    long nandBytes = wear.nandPages() * FlashGeometry.PAGE_BYTES;
    return new Results.ModelledFlash(
        nandBytes,
        wear.erases(),
        Results.ratio(wear.nandPages(), wear.hostPages()),
        Results.ratio(nandBytes, programBytes));
  }

  /** As it would be typed into a shell. */
  private static String quoted(List<String> command) {
    return command.stream()
        .map(
            word -> word.matches("[\\w./=:,+@%-]+") ? word : "'" + word.replace("'", "'\\''") + "'")
        .collect(Collectors.joining(" "));
  }
}
