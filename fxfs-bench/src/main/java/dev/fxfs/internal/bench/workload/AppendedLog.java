package dev.fxfs.internal.bench.workload;

import java.io.IOException;

/** A logger: short records, frequent fsyncs, and rotation. */
record AppendedLog(long deviceBytes) implements Workload {
  private static final int DEVICE_BYTES_PER_RECORD = 16 * 1024;
  private static final int MIN_RECORD_BYTES = 64;
  private static final int MAX_RECORD_BYTES = 1024;
  private static final int RECORDS_PER_FSYNC = 8;
  private static final int FILES = 8;
  private static final int KEPT_FILES = 4;

  @Override
  public String name() {
    return "log";
  }

  @Override
  public String description() {
    return "Appends "
        + FILES * recordsPerFile()
        + " records of 64 bytes to 1 KiB, with an fsync after every 8, and rotates the file.";
  }

  @Override
  public void run(WorkloadPhase phase) throws IOException {
    long records = recordsPerFile();
    for (int rotation = 0; rotation < FILES; rotation++) {
      FileTree.Handle file = phase.create("log");
      long sizeBytes = 0;
      for (long done = 1; done <= records; done++) {
        phase.progress(rotation * records + done, FILES * records);
        int length = phase.random().nextInt(MIN_RECORD_BYTES, MAX_RECORD_BYTES + 1);
        phase.write(file, sizeBytes, length);
        sizeBytes += length;
        if (done % RECORDS_PER_FSYNC == 0 || done == records) {
          phase.fsync(file);
        }
      }
      file.close();
      phase.rename("log", "log." + rotation);
      if (rotation >= KEPT_FILES) {
        phase.delete("log." + (rotation - KEPT_FILES));
      }
    }
  }

  private long recordsPerFile() {
    return deviceBytes / DEVICE_BYTES_PER_RECORD / FILES;
  }
}
