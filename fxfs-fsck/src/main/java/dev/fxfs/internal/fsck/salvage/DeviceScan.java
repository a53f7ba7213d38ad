package dev.fxfs.internal.fsck.salvage;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.journal.JournalRemains;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.LayerDescriptor;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * What one pass over a whole device finds of a file system: the descriptors of its layers and the
 * blocks of its journal, whether they are still in use or not.
 */
final class DeviceScan {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int STEP_BYTES = 1 << 20;

  private final BlockDevice device;
  private final Salvage.Listener listener;
  private final Map<UUID, Format> formats = new HashMap<>();
  private final List<BlockRange> journalCandidates = new ArrayList<>();
  private @Nullable FxfsException tooNew;

  /**
   * What is left of one file system.
   *
   * @param descriptors in the order of their positions
   * @param journals oldest first. Each repair starts another, above the positions of the last
   */
  record Remains(
      List<LayerDescriptor> descriptors,
      List<DescribedLayer> layers,
      List<JournalRemains> journals) {
    void readJournal(long from, long to, Consumer<JournalRecord> into) {
      journals.forEach(journal -> journal.read(from, to, into));
    }

    long journalEnd() {
      return journals.stream().mapToLong(JournalRemains::endBytes).max().orElse(0);
    }
  }

  /** The descriptors that name one UUID, which several formats may have been given. */
  private static final class Format {
    private final List<LayerDescriptor> inPlace = new ArrayList<>();

    /** The highest position of those that lie in another block than they name. */
    private long displacedThrough = -1;

    LayerDescriptor newest() {
      return Collections.max(
          inPlace,
          Comparator.comparingLong(LayerDescriptor::formatTime)
              .thenComparingLong(LayerDescriptor::position));
    }

    /**
     * Negative for an image that is stored as a file, even if a few of its blocks lie in their own
     * place by chance. Zero if the file system holds a fresh copy of itself.
     */
    int comparedToDisplaced() {
      return Long.signum(newest().position() - displacedThrough);
    }
  }

  DeviceScan(BlockDevice device, Salvage.Listener listener) {
    this.device = new RetryingDevice(device, /* zerosOnFailure= */ true);
    this.listener = listener;
    long sizeBytes = device.sizeBytes() / BLOCK * BLOCK;
    listener.scanning(sizeBytes);
    ByteBuffer step = ByteBuffer.allocate(STEP_BYTES);
    byte[] block = new byte[BLOCK];
    for (long at = 0; at < sizeBytes; at += STEP_BYTES) {
      this.device.read(at, step.clear().limit((int) Math.min(STEP_BYTES, sizeBytes - at)));
      for (int within = 0; within < step.limit(); within += BLOCK) {
        step.get(within, block);
        examine((at + within) / BLOCK, block);
      }
      listener.progressed(step.limit());
    }
  }

  /**
   * The newest descriptor of the file system that the device was last formatted with, or null.
   * Fails if that may be one that a later release wrote.
   */
  @Nullable LayerDescriptor newest() {
    if (tooNew != null) {
      throw tooNew;
    }
    return formats.values().stream()
        .filter(format -> !format.inPlace.isEmpty())
        .max(
            Comparator.comparingInt(Format::comparedToDisplaced)
                .thenComparingLong(format -> format.newest().formatTime())
                .thenComparingLong(format -> format.newest().position()))
        .map(Format::newest)
        .orElse(null);
  }

  Remains remainsOf(Identity identity, long formatTime) {
    List<LayerDescriptor> descriptors =
        formats.getOrDefault(identity.uuid(), new Format()).inPlace.stream()
            .filter(descriptor -> descriptor.formatTime() == formatTime)
            .sorted(Comparator.comparingLong(LayerDescriptor::position))
            .toList();
    descriptors.forEach(descriptor -> listener.avoid(new BlockRange(descriptor.block(), 1)));
    Set<Long> salts = new LinkedHashSet<>();
    descriptors.forEach(descriptor -> salts.add(descriptor.identity().salt()));
    salts.add(identity.salt());
    return new Remains(
        descriptors, DescribedLayer.all(descriptors), salts.stream().map(this::journalOf).toList());
  }

  private JournalRemains journalOf(long salt) {
    JournalRemains journal = new JournalRemains(device, salt);
    journalCandidates.forEach(
        range -> LongStream.range(range.start(), range.end()).forEach(journal::add));
    journal.runs().forEach(run -> listener.avoid(new BlockRange(run.deviceBlock(), run.blocks())));
    return journal;
  }

  private void examine(long deviceBlock, byte[] bytes) {
    LayerDescriptor descriptor = LayerDescriptor.decode(bytes);
    if (descriptor != null) {
      Format format = formats.computeIfAbsent(descriptor.identity().uuid(), uuid -> new Format());
      if (descriptor.block() == deviceBlock) {
        format.inPlace.add(descriptor);
      } else {
        format.displacedThrough = Math.max(format.displacedThrough, descriptor.position());
      }
    } else if (JournalRemains.isCandidate(bytes)) {
      new BlockRange(deviceBlock, 1).appendTo(journalCandidates);
    } else if (tooNew == null) {
      tooNew = LayerDescriptor.refusalOf(bytes, deviceBlock);
    }
  }
}
