package dev.fxfs.internal.bench.workload;

import dev.fxfs.internal.bench.workload.FileTree.Handle;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;

/** One phase of a workload on one file system: its timed calls, random numbers and data. */
public final class WorkloadPhase {
  static final int MAX_WRITE_BYTES = 1 << 20;

  /** Receives the phase's progress, and throws to end it early. */
  public interface Progress {
    void at(long done, long total);
  }

  private final FileTree tree;
  private final CallStatistics calls;
  private final Progress progress;
  private final SplittableRandom random;

  /** Incompressible data. Each write takes a random slice of it. */
  private final ByteBuffer noise = ByteBuffer.allocateDirect(2 * MAX_WRITE_BYTES);

  public WorkloadPhase(FileTree tree, CallStatistics calls, long seed, Progress progress) {
    this.tree = tree;
    this.calls = calls;
    this.progress = progress;
    random = new SplittableRandom(seed);
    while (noise.hasRemaining()) {
      noise.putLong(random.nextLong());
    }
  }

  SplittableRandom random() {
    return random;
  }

  /** For the calls that are not timed. */
  FileTree tree() {
    return tree;
  }

  void progress(long done, long total) {
    progress.at(done, total);
  }

  Handle create(String path) throws IOException {
    long start = System.nanoTime();
    Handle file = tree.create(path);
    calls.add(CallStatistics.Kind.CREATE, System.nanoTime() - start);
    return file;
  }

  void write(Handle file, long offsetBytes, int lengthBytes) throws IOException {
    ByteBuffer data = noise.slice(random.nextInt(MAX_WRITE_BYTES), lengthBytes);
    long start = System.nanoTime();
    file.write(offsetBytes, data);
    calls.wrote(lengthBytes, System.nanoTime() - start);
  }

  /** Writes a new file from start to end, and syncs it. It is one of {@code count} such files. */
  void writeFile(String path, long sizeBytes, int index, int count) throws IOException {
    Handle file = create(path);
    for (long at = 0; at < sizeBytes; at += MAX_WRITE_BYTES) {
      progress(index * sizeBytes + at, count * sizeBytes);
      write(file, at, (int) Math.min(MAX_WRITE_BYTES, sizeBytes - at));
    }
    fsync(file);
    file.close();
  }

  void fsync(Handle file) throws IOException {
    long start = System.nanoTime();
    file.fsync();
    calls.synced(System.nanoTime() - start);
  }

  void rename(String from, String to) throws IOException {
    long start = System.nanoTime();
    tree.rename(from, to);
    calls.add(CallStatistics.Kind.RENAME, System.nanoTime() - start);
  }

  void delete(String path) throws IOException {
    long start = System.nanoTime();
    tree.delete(path);
    calls.add(CallStatistics.Kind.DELETE, System.nanoTime() - start);
  }
}
