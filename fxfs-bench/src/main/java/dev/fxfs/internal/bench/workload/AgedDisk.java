package dev.fxfs.internal.bench.workload;

import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.List;

/**
 * Random overwrites on a disk that is nearly full, and whose free space such writes have
 * fragmented.
 */
public record AgedDisk(double fillPercent) implements Workload {
  private static final int FILES = 8;
  private static final int WRITES_PER_FSYNC = 256;

  /** A stride of this fraction of a file keeps the pages of one fsync far apart. */
  private static final double GOLDEN_SECTION = 0.618034;

  @Override
  public String name() {
    return "aged";
  }

  @Override
  public String description() {
    return "Overwrites random pages, with an fsync after every 256, on a disk that is "
        + BigDecimal.valueOf(fillPercent).stripTrailingZeros().toPlainString()
        + "% full and aged by such writes.";
  }

  @Override
  public void prepare(WorkloadPhase phase) throws IOException {
    double fillBytes = phase.tree().availableBytes() * fillPercent / 100;
    long filePages = Math.max(1, (long) (fillBytes / FILES / PAGE_BYTES));
    for (int i = 0; i < FILES; i++) {
      fill(phase, i, filePages);
    }
    overwrite(phase, 1);
  }

  /**
   * Writes each page once, in scattered order. btrfs keeps a long extent until all of it has been
   * overwritten, so files that were written in order would soon fill its disk.
   */
  private static void fill(WorkloadPhase phase, int index, long pages) throws IOException {
    long stride = (long) (pages * GOLDEN_SECTION);
    while (!BigInteger.valueOf(stride).gcd(BigInteger.valueOf(pages)).equals(BigInteger.ONE)) {
      stride++;
    }
    FileTree.Handle file = phase.create(path(index));
    for (long done = 1; done <= pages; done++) {
      phase.write(file, done * stride % pages * PAGE_BYTES, PAGE_BYTES);
      if (done % WRITES_PER_FSYNC == 0 || done == pages) {
        phase.fsync(file);
        phase.progress(index * pages + done, FILES * pages);
      }
    }
    file.close();
  }

  @Override
  public void run(WorkloadPhase phase) throws IOException {
    overwrite(phase, 0.5);
  }

  /** Writes {@code share} times as many pages as the files have, to one file between fsyncs. */
  private static void overwrite(WorkloadPhase phase, double share) throws IOException {
    List<FileTree.Handle> files = new ArrayList<>();
    for (int i = 0; i < FILES; i++) {
      files.add(phase.tree().open(path(i)));
    }
    long filePages = files.get(0).sizeBytes() / PAGE_BYTES;
    long writes = (long) (share * FILES * filePages);
    for (long done = 0; done < writes; done += WRITES_PER_FSYNC) {
      phase.progress(done, writes);
      FileTree.Handle file = files.get(phase.random().nextInt(FILES));
      for (long i = Math.min(WRITES_PER_FSYNC, writes - done); i > 0; i--) {
        phase.write(file, phase.random().nextLong(filePages) * PAGE_BYTES, PAGE_BYTES);
      }
      phase.fsync(file);
    }
    for (FileTree.Handle file : files) {
      file.close();
    }
  }

  private static String path(int file) {
    return "image-" + file;
  }
}
