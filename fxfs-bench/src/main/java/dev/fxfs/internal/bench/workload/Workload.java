package dev.fxfs.internal.bench.workload;

import java.io.IOException;
import java.util.List;

/** A pattern of calls, scaled to a device. */
public interface Workload {
  int PAGE_BYTES = 4096;

  /** All of them, in the order in which they run. */
  static List<Workload> all(long deviceBytes, double fillPercent) {
    return List.of(
        new SmallFiles(deviceBytes),
        new Database(deviceBytes),
        new AppendedLog(deviceBytes),
        new LargeFiles(deviceBytes),
        new AgedDisk(fillPercent));
  }

  /** What users call it. */
  String name();

  /** One sentence on what it does. */
  String description();

  /** Sets up an empty file system, in a mount of its own that is not measured. */
  default void prepare(WorkloadPhase phase) throws IOException {}

  void run(WorkloadPhase phase) throws IOException;
}
