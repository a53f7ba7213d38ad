package dev.fxfs.internal.bench;

import dev.fxfs.internal.bench.workload.Calls;
import dev.fxfs.internal.bench.workload.FileTree;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;

/** A freshly formatted file system. Closing it takes away its device. */
interface Subject extends Closeable {

  /** Mounts, lets this thread work on the files, and unmounts. */
  void withFiles(Work<FileTree> work) throws IOException;

  /**
   * Mounts on a directory, which only other processes may enter, and unmounts after the work. Their
   * calls are counted if the file system can see them.
   */
  void withMountPoint(Calls calls, Work<Path> work) throws IOException;

  /** Call it while nothing is mounted. */
  void startMeasuring() throws IOException;

  /** All that the device was sent since the start, once nothing is mounted. */
  Traffic finishMeasuring() throws IOException;
}
