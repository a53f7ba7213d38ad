package dev.fxfs.internal.bench;

import dev.fxfs.internal.bench.workload.CallStatistics;
import dev.fxfs.internal.bench.workload.DirectoryTree;
import dev.fxfs.internal.bench.workload.FileTree;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.io.Closeable;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/** One of the kernel's file systems on a loop device, whose statistics say what it was sent. */
final class KernelTarget implements BenchTarget {
  // The fields of /sys/block/*/stat. Its sectors have 512 bytes on every device.
  private static final int WRITTEN_SECTORS = 6;
  private static final int DISCARDED_SECTORS = 13;
  private static final int FLUSHES = 15;
  private static final int SECTOR_BYTES = 512;

  private final KernelFileSystem peer;
  private final Plan plan;
  private final Programs programs;
  private final Path mountPoint;
  private final String loopDevice;
  private long[] atStart = new long[0];

  KernelTarget(KernelFileSystem peer, Plan plan, Programs programs, BenchDirectory scratch)
      throws IOException {
    this.peer = peer;
    this.plan = plan;
    this.programs = programs;
    mountPoint = scratch.mountPoint();
    Path image = Files.createFile(scratch.image());
    try (RandomAccessFile file = new RandomAccessFile(image.toFile(), "rw")) {
      file.setLength(plan.deviceBytes());
    }
    // The image is formatted and not the loop device, so no mix-up of devices can destroy anything.
    List<String> arguments = new ArrayList<>(peer.formatOptions());
    arguments.add(image.toString());
    programs.run(peer.formatter(), arguments);
    loopDevice = programs.run("losetup", List.of("--find", "--show", image.toString()));
  }

  /** Throws unless the programs and the loop devices are there. */
  static void checkAvailable(KernelFileSystem peer, Programs programs) {
    programs.require(peer.formatter(), peer.debianPackage());
    for (String program : List.of("losetup", "mount", "umount")) {
      programs.require(program, "mount");
    }
    if (!Files.isWritable(Path.of("/dev/loop-control"))) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "--against needs loop devices, and /dev/loop-control is closed or missing");
    }
  }

  @Override
  public void withFiles(FileSystemAction<FileTree> work) throws IOException {
    mounted(
        directory -> {
          try (FileTree tree = new DirectoryTree(directory)) {
            work.run(tree);
          }
        });
  }

  @Override
  public void withMountPoint(CallStatistics calls, FileSystemAction<Path> work) throws IOException {
    mounted(work);
  }

  @Override
  public void startMeasuring() throws IOException {
    atStart = statistics();
  }

  @Override
  public Traffic finishMeasuring() throws IOException {
    long[] counts = statistics();
    Arrays.setAll(counts, field -> counts[field] - atStart[field]);
    long totalBytes = counts[WRITTEN_SECTORS] * SECTOR_BYTES;
    return new Traffic(
        new Results.Written(totalBytes, null, null, null, null, counts[FLUSHES]),
        counts[DISCARDED_SECTORS] * SECTOR_BYTES,
        null,
        null);
  }

  /** If something still uses the device, the kernel detaches it after the last close. */
  @Override
  public void close() throws IOException {
    programs.run("losetup", List.of("--detach", loopDevice));
  }

  private void mounted(FileSystemAction<Path> work) throws IOException {
    List<String> options = new ArrayList<>(plan.genericFlags());
    options.add(plan.discard() ? "discard" : "nodiscard");
    programs.run(
        "mount",
        List.of(
            "-t", peer.type(), "-o", String.join(",", options), loopDevice, mountPoint.toString()));
    try (Closeable unused = this::unmount) {
      work.run(mountPoint);
    }
  }

  private void unmount() throws IOException {
    try {
      programs.run("umount", List.of(mountPoint.toString()));
    } catch (FxfsException e) {
      programs.run("umount", List.of("--lazy", mountPoint.toString()));
      throw e;
    }
  }

  private long[] statistics() throws IOException {
    Path file = Path.of("/sys/block").resolve(Path.of(loopDevice).getFileName()).resolve("stat");
    long[] fields =
        Stream.of(Files.readString(file).strip().split(" +")).mapToLong(Long::parseLong).toArray();
    if (fields.length <= FLUSHES) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "this kernel is too old to count flushes");
    }
    return fields;
  }
}
