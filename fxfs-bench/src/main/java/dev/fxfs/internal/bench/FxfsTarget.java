package dev.fxfs.internal.bench;

import dev.fxfs.internal.bench.workload.CallStatistics;
import dev.fxfs.internal.bench.workload.FileTree;
import dev.fxfs.internal.bench.workload.VfsTree;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Path;

/** Fxfs on an image, served by this process through a recording device. */
final class FxfsTarget implements BenchTarget {
  private final Plan plan;
  private final BenchEnvironment environment;
  private final BenchDirectory scratch;
  private final String workload;
  private final Recording recording;
  private long startNanos;

  FxfsTarget(Plan plan, BenchEnvironment environment, BenchDirectory scratch, String workload)
      throws IOException {
    this.plan = plan;
    this.environment = environment;
    this.scratch = scratch;
    this.workload = workload;
    environment.fxfs().format(scratch.image(), plan.deviceBytes());
    recording = new Recording(scratch.recording());
  }

  @Override
  public void withFiles(FileSystemAction<FileTree> work) throws IOException {
    environment.fxfs().withVfs(image(), vfs -> work.run(new VfsTree(vfs, environment.user())));
  }

  @Override
  public void withMountPoint(CallStatistics calls, FileSystemAction<Path> work) throws IOException {
    environment.fxfs().withMount(image(), scratch.mountPoint(), calls, work);
  }

  @Override
  public void startMeasuring() {
    startNanos = System.nanoTime();
  }

  @Override
  public Traffic finishMeasuring() throws IOException {
    long endNanos = System.nanoTime();
    try (Writer trace = plan.trace() == null ? Writer.nullWriter() : scratch.appendToTrace()) {
      RecordingAnalysis analysis =
          new RecordingAnalysis(plan, workload, startNanos, endNanos, trace);
      recording.replay(
          event -> {
            scratch.checkInterrupt();
            analysis.accept(event);
          });
      return analysis.traffic();
    }
  }

  @Override
  public void close() throws IOException {
    recording.close();
  }

  private ImageServer.RecordedImage image() {
    return new ImageServer.RecordedImage(
        scratch.image(),
        device -> new RecordingDevice(device, recording, Purpose.DATA),
        (offsetBytes, lengthBytes) ->
            recording.add(Recording.Operation.DISCARD, Purpose.DATA, offsetBytes, lengthBytes));
  }
}
