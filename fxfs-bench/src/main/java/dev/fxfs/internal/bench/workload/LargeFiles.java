package dev.fxfs.internal.bench.workload;

import java.io.IOException;

/** A video recorder: it writes as much as the device holds, and keeps the newest files. */
record LargeFiles(long deviceBytes) implements Workload {
  private static final int FILES = 8;
  private static final int KEPT_FILES = 2;

  @Override
  public String name() {
    return "large-files";
  }

  @Override
  public String description() {
    return "Writes 8 files, each an eighth of the device, in calls of 1 MiB. It syncs each and"
        + " keeps the newest 2.";
  }

  @Override
  public void run(WorkloadPhase phase) throws IOException {
    for (int i = 0; i < FILES; i++) {
      phase.writeFile("video-" + i, deviceBytes / FILES, i, FILES);
      if (i >= KEPT_FILES) {
        phase.delete("video-" + (i - KEPT_FILES));
      }
    }
  }
}
