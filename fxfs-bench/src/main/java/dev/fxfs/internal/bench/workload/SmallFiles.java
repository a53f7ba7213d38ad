package dev.fxfs.internal.bench.workload;

import java.io.IOException;

/** A source tree or a mail folder: many files are made, some are saved again, some are deleted. */
record SmallFiles(long deviceBytes) implements Workload {
  private static final int DEVICE_BYTES_PER_FILE = 32 * 1024;
  private static final int FILES_PER_DIRECTORY = 256;
  private static final double MIN_FILE_BYTES = 100;
  private static final double MAX_FILE_BYTES = 16 * 1024;
  private static final int SAVE_EVERY = 16;
  private static final int DELETE_EVERY = 4;

  @Override
  public String name() {
    return "small-files";
  }

  @Override
  public String description() {
    return "Creates "
        + count()
        + " files of 100 bytes to 16 KiB, replaces a sixteenth by fsync and rename, and deletes a"
        + " quarter.";
  }

  @Override
  public void run(WorkloadPhase phase) throws IOException {
    long count = count();
    for (long i = 0; i < count; i++) {
      phase.progress(i, 2 * count);
      if (i % FILES_PER_DIRECTORY == 0) {
        phase.tree().mkdir(directory(i));
      }
      writeSmall(phase, path(i)).close();
    }
    for (long i = 0; i < count; i++) {
      phase.progress(count + i, 2 * count);
      if (i % SAVE_EVERY == 0) {
        String draft = path(i) + ".new";
        FileTree.Handle file = writeSmall(phase, draft);
        phase.fsync(file);
        file.close();
        phase.rename(draft, path(i));
      } else if (i % DELETE_EVERY == 1) {
        phase.delete(path(i));
      }
    }
  }

  private long count() {
    return deviceBytes / DEVICE_BYTES_PER_FILE;
  }

  /** Sizes have a log-uniform distribution. */
  private static FileTree.Handle writeSmall(WorkloadPhase phase, String path) throws IOException {
    double factor = Math.pow(MAX_FILE_BYTES / MIN_FILE_BYTES, phase.random().nextDouble());
    FileTree.Handle file = phase.create(path);
    phase.write(file, 0, (int) (MIN_FILE_BYTES * factor));
    return file;
  }

  private static String directory(long file) {
    return "folder-" + file / FILES_PER_DIRECTORY;
  }

  private static String path(long file) {
    return directory(file) + "/file-" + file;
  }
}
