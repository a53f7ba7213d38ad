package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Counter;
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
    long journalBytes,
    @Nullable String readOnlyReason,
    List<VolumeInfo> volumes,
    Map<Counter, Long> counters) {
  /** One volume. {@code storedBytes} is what its {@code dataBytes} take after compression. */
  public record VolumeInfo(
      String name,
      long objects,
      long dataBytes,
      long storedBytes,
      int layers,
      CountAndBytes blobs) {}
}
