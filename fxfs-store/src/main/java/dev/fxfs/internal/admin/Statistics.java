package dev.fxfs.internal.admin;

import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.format.Counter;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** What a file system is, how its space is used, and its counts of writes and errors. */
public record Statistics(
    Summary summary,
    List<VolumeUsage> volumes,
    Written written,
    Errors errors,
    @Nullable LastScrub lastScrub) {
  /** The last scrub that ran to its end. {@code timeSeconds} counts from 1970. */
  public record LastScrub(long timeSeconds, long damaged, long mended) {}

  /** {@code readOnlyReason} is the failure that made a writable file system read-only, or null. */
  public record Summary(
      String uuid,
      String label,
      int formatVersion,
      long generation,
      long deviceBytes,
      long capacityBytes,
      long dataBytes,
      long metadataBytes,
      long journalBytes,
      long availableBytes,
      double compressionRatio,
      @Nullable String readOnlyReason) {}

  /** What the device has been sent since it was formatted. All layer files count as compaction. */
  public record Written(
      long totalBytes,
      long dataBytes,
      long journalBytes,
      long compactionBytes,
      long superblockBytes,
      long flushes) {}

  /** How often each thing went wrong since the device was formatted. */
  public record Errors(
      long read,
      long write,
      long flush,
      long corruption,
      long droppedTransactions,
      long lostWrites) {}

  /** One volume's share. {@code storedBytes} is what its data takes after compression. */
  public record VolumeUsage(
      String name,
      long objects,
      long dataBytes,
      long storedBytes,
      double compressionRatio,
      int layers,
      long blobs,
      long blobBytes) {}

  static Statistics of(Info info) {
    List<VolumeUsage> volumes = new ArrayList<>();
    for (Info.VolumeInfo volume : info.volumes()) {
      volumes.add(
          new VolumeUsage(
              volume.name(),
              volume.objects(),
              volume.dataBytes(),
              volume.storedBytes(),
              ratio(volume.dataBytes(), volume.storedBytes()),
              volume.layers(),
              volume.blobs().count(),
              volume.blobs().bytes()));
    }
    Summary summary =
        new Summary(
            info.uuid().toString(),
            info.label(),
            info.formatVersion(),
            info.generation(),
            info.deviceBytes(),
            info.capacityBytes(),
            info.dataBytes(),
            info.metadataBytes(),
            info.journalBytes(),
            info.availableBytes(),
            ratio(
                volumes.stream().mapToLong(VolumeUsage::dataBytes).sum(),
                volumes.stream().mapToLong(VolumeUsage::storedBytes).sum()),
            info.readOnlyReason());
    ToLongFunction<Counter> count = counter -> info.counters().getOrDefault(counter, 0L);
    return new Statistics(summary, volumes, written(count), errors(count), lastScrub(count));
  }

  private static @Nullable LastScrub lastScrub(ToLongFunction<Counter> count) {
    long time = count.applyAsLong(Counter.SCRUB_TIME);
    return time <= 0
        ? null
        : new LastScrub(
            time,
            count.applyAsLong(Counter.SCRUB_DAMAGED),
            count.applyAsLong(Counter.SCRUB_MENDED));
  }

  private static double ratio(long dataBytes, long storedBytes) {
    return storedBytes == 0 ? 1 : Math.round(100.0 * dataBytes / storedBytes) / 100.0;
  }

  private static Written written(ToLongFunction<Counter> count) {
    long data = count.applyAsLong(Counter.DATA_BYTES);
    long journal = count.applyAsLong(Counter.JOURNAL_BYTES);
    long layers = count.applyAsLong(Counter.LAYER_BYTES);
    long superblocks = count.applyAsLong(Counter.SUPERBLOCK_BYTES);
    long total = data + journal + layers + superblocks;
    return new Written(
        total, data, journal, layers, superblocks, count.applyAsLong(Counter.FLUSHES));
  }

  private static Errors errors(ToLongFunction<Counter> count) {
    return new Errors(
        count.applyAsLong(Counter.READ_ERRORS),
        count.applyAsLong(Counter.WRITE_ERRORS),
        count.applyAsLong(Counter.FLUSH_ERRORS),
        count.applyAsLong(Counter.CORRUPTION_ERRORS),
        count.applyAsLong(Counter.DROPPED_TRANSACTIONS),
        count.applyAsLong(Counter.LOST_WRITES));
  }
}
