package dev.fxfs.internal.bench;

import com.fasterxml.jackson.annotation.JsonIgnore;
import dev.fxfs.internal.bench.workload.CallStatistics;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A benchmark's results. The component names are JSON fields, which scripts rely on.
 *
 * @param failures the runs that did not finish, and so have no figures
 */
public record Results(Setting setting, List<Run> runs, List<Failure> failures) {
  public static final String FXFS = "fxfs";

  /** The name of the workload that is the user's own program. */
  public static final String COMMAND = "command";

  /**
   * What all runs have in common.
   *
   * @param hostFileSystem the type of the one that held the images
   * @param flashStartsEmpty otherwise each page of the modelled drive holds old data
   */
  public record Setting(
      String started,
      long deviceBytes,
      long seed,
      boolean discard,
      long eraseBlockBytes,
      double sparePercent,
      boolean flashStartsEmpty,
      String system,
      String hostFileSystem) {}

  /**
   * One workload on one file system, from the mount through to the unmount.
   *
   * @param programBytes what the workload asked to have written
   * @param amplification bytes to the device for each of those; null if there were none
   * @param seconds from the workload's first call to the end of the unmount
   */
  public record Run(
      String workload,
      String description,
      String fileSystem,
      long programBytes,
      Written written,
      @Nullable Double amplification,
      long discardedBytes,
      double seconds,
      List<CallStatistics.Latency> latencies,
      @Nullable ModelledFlash modelledFlash,
      @JsonIgnore @Nullable WriteMap map) {}

  /** What the device was sent, as {@code fxfs info} names it. The parts are known only for Fxfs. */
  public record Written(
      long totalBytes,
      @Nullable Long dataBytes,
      @Nullable Long journalBytes,
      @Nullable Long compactionBytes,
      @Nullable Long superblockBytes,
      long flushes) {
    /** Null unless the parts are known. */
    public @Nullable Long bytesFor(Purpose purpose) {
      return switch (purpose) {
        case DATA -> dataBytes;
        case JOURNAL -> journalBytes;
        case COMPACTION -> compactionBytes;
        case SUPERBLOCKS -> superblockBytes;
      };
    }
  }

  /**
   * The wear that the flash model computed from the writes.
   *
   * @param driveAmplification NAND bytes for each byte that the device was sent
   * @param totalAmplification NAND bytes for each byte of the program
   */
  public record ModelledFlash(
      long nandBytes,
      long erases,
      @Nullable Double driveAmplification,
      @Nullable Double totalAmplification) {}

  /** A run that did not finish. */
  public record Failure(String workload, String fileSystem, String reason) {}

  static @Nullable Double ratio(long bytes, long perBytes) {
    return perBytes == 0 ? null : (double) bytes / perBytes;
  }
}
