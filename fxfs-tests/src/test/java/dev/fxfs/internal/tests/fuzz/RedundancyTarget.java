package dev.fxfs.internal.tests.fuzz;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Redundancy;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * The input is the part that the feature 2 adds to a superblock, on a device that is large enough
 * for end slots.
 */
final class RedundancyTarget implements Target {
  private final Image image = new Image(64);
  private final Superblock newest = image.inspect().superblocks().newest();
  private final byte[] valid = newest.encode();

  /** What follows the part. */
  private final byte[] rootParent = recordsOf(newest);

  private final int start = Image.payloadOf(with(null).encode()).length - rootParent.length;

  /** The short one has most of its mutants hit the fields before the carried records. */
  @Override
  public List<byte[]> seeds() {
    Redundancy stored = newest.redundancy();
    SortedMap<Long, Integer> failures = new TreeMap<>(Map.of(5120L, 1, 7168L, 2));
    Redundancy brief = new Redundancy(stored.formatTime(), stored.endSlots(), failures, List.of());
    return List.of(partOf(stored), partOf(brief));
  }

  @Override
  public boolean run(byte[] input) {
    ByteWriter payload = new ByteWriter(64).raw(valid, Frame.HEADER_BYTES, start);
    payload.raw(input).raw(rootParent);
    SimulatedDevice device = image.copy();
    for (BlockRange slot : Superblocks.SLOTS) {
      Image.writeFrame(device, slot.start(), valid, payload.toArray());
    }
    return Tour.of(device);
  }

  private byte[] partOf(Redundancy redundancy) {
    byte[] payload = Image.payloadOf(with(redundancy).encode());
    return Arrays.copyOfRange(payload, start, payload.length - rootParent.length);
  }

  private Superblock with(Redundancy redundancy) {
    return new Superblock(
        newest.generation(),
        newest.identity(),
        newest.journal(),
        newest.rootParentPosition(),
        newest.allocatorCursor(),
        newest.counters(),
        redundancy,
        newest.rootParent());
  }

  private static byte[] recordsOf(Superblock superblock) {
    ByteWriter out = new ByteWriter(64);
    superblock.rootParent().forEach(item -> out.sized(item.key()).sized(item.value()));
    return out.toArray();
  }
}
