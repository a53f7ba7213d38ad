package dev.fxfs.internal.bench;

import dev.fxfs.internal.bench.flash.FlashModel;
import dev.fxfs.internal.bench.workload.CallStatistics;
import dev.fxfs.internal.bench.workload.FileTree;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** A freshly formatted file system to measure. Closing it releases its device. */
interface BenchTarget extends Closeable {
  /** What reached the device while it was measured. Only Fxfs has the wear and the map. */
  record Traffic(
      Results.Written written,
      long discardedBytes,
      FlashModel.@Nullable Wear wear,
      @Nullable WriteMap map) {}

  /** Mounts, lets this thread work on the files, and unmounts. */
  void withFiles(FileSystemAction<FileTree> work) throws IOException;

  /**
   * Mounts on a directory, which only other processes may enter, and unmounts after the work. Their
   * calls are counted if the file system can see them.
   */
  void withMountPoint(CallStatistics calls, FileSystemAction<Path> work) throws IOException;

  /** Call it while nothing is mounted. */
  void startMeasuring() throws IOException;

  /** All that the device was sent since the start, once nothing is mounted. */
  Traffic finishMeasuring() throws IOException;
}
