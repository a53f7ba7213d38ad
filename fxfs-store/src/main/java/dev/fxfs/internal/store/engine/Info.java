package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.volume.Volume;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The state of a file system.
 *
 * @param generation how many checkpoints have been written
 * @param capacityBytes what the engine's fixed needs leave of the device
 * @param metadataBytes the superblocks, the journal and the layers
 * @param availableBytes what new file data may take
 * @param retiredBytes the regions that keep failing, and are no longer allocated
 * @param journalBytes what a mount would replay
 * @param readOnlyReason the failure that made a writable file system read-only
 * @param counters over the life of the file system
 */
public record Info(
    UUID uuid,
    String label,
    int formatVersion,
    long generation,
    long deviceBytes,
    long capacityBytes,
    long dataBytes,
    long metadataBytes,
    long availableBytes,
    long retiredBytes,
    long journalBytes,
    @Nullable String readOnlyReason,
    List<VolumeInfo> volumes,
    Map<Counter, Long> counters) {
  /**
   * One volume.
   *
   * @param storedBytes what its {@code dataBytes} take after compression
   * @param damage why its totals cannot be read, in which case they are 0
   */
  public record VolumeInfo(
      String name,
      long objects,
      long dataBytes,
      long storedBytes,
      int layers,
      CountAndBytes blobs,
      @Nullable String damage) {
    static VolumeInfo of(Volume volume) {
      int layers = volume.tree().lsm().layers().size();
      try {
        TreeTotals usage = volume.usage();
        return new VolumeInfo(
            volume.name(),
            usage.objects(),
            usage.blocks() * BlockDevice.BLOCK_BYTES,
            (usage.blocks() - usage.savedBlocks()) * BlockDevice.BLOCK_BYTES,
            layers,
            new Blobs(volume).total(),
            null);
      } catch (FxfsException e) {
        e.throwIfTooNew();
        return new VolumeInfo(volume.name(), 0, 0, 0, layers, CountAndBytes.NONE, e.getMessage());
      }
    }
  }
}
