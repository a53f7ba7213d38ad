package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.lsm.Item;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One checkpoint, in a {@link Frame}.
 *
 * <pre>
 * | required features 8 | generation 8 | UUID 16 | device blocks 8 | journal salt 8 | label, sized |
 * | replay from 8 | flushed through 8 | chain checksum 8 | root parent position 8 | cursor 8 |
 * | counter count varint | counter varint... | with that feature: redundancy |
 * | (key, sized | value, sized)... |
 * </pre>
 *
 * @param rootParentPosition {@code rootParent} holds the mutations below this journal position
 * @param allocatorCursor where the allocator's search continues, which spreads wear across mounts
 */
public record Superblock(
    long generation,
    Identity identity,
    JournalCheckpoint journal,
    long rootParentPosition,
    long allocatorCursor,
    Map<Counter, Long> counters,
    @Nullable Redundancy redundancy,
    List<Item> rootParent) {
  public static final int FORMAT_VERSION = 1;

  /** The required feature that this release always writes. */
  private static final long GATHERED_WRITES = 1;

  private static final long REDUNDANCY = 2;

  /** The required feature for zstd data. A stream and a replica's head use the same bit. */
  public static final long ZSTD = 4;

  /** "FxfsJVM" and a line feed. */
  static final Frame FRAME = new Frame("the superblock", 0x4678_6673_4a56_4d0aL, FORMAT_VERSION);

  /** Leaves later releases room for counters that this one skips. */
  private static final int MAX_COUNTERS = 256;

  /** This, with the bytes that writing it to all slots will add to the counters. */
  public Superblock withOwnBytesCounted() {
    long slotBytes = BlockDevice.blocksFor(encode().length) * BlockDevice.BLOCK_BYTES;
    return adding(Counter.SUPERBLOCK_BYTES, (endSlots() == null ? 2 : 4) * slotBytes);
  }

  public long formatTime() {
    return redundancy == null ? 0 : redundancy.formatTime();
  }

  public @Nullable EndSlots endSlots() {
    return redundancy == null ? null : redundancy.endSlots();
  }

  /** The records that replay takes from this superblock, before those of the journal. */
  public List<JournalRecord> records() {
    return redundancy == null ? List.of() : redundancy.records();
  }

  /** Whether replay needs no block of the journal that was written before this superblock. */
  public boolean isSelfContained() {
    return redundancy != null && journal.replayFrom() == journal.flushedThrough();
  }

  public Superblock adding(Counter counter, long amount) {
    Map<Counter, Long> after = new EnumMap<>(Counter.class);
    after.putAll(counters);
    after.merge(counter, amount, Long::sum);
    return new Superblock(
        generation,
        identity,
        journal,
        rootParentPosition,
        allocatorCursor,
        after,
        redundancy,
        rootParent);
  }

  public byte[] encode() {
    long features = GATHERED_WRITES | (redundancy == null ? 0 : REDUNDANCY);
    features |= identity.mayHoldZstd() ? ZSTD : 0;
    ByteWriter out = new ByteWriter(BlockDevice.BLOCK_BYTES).u64(features).u64(generation);
    identity.write(out);
    out.u64(journal.replayFrom()).u64(journal.flushedThrough()).u64(journal.chainChecksum());
    out.u64(rootParentPosition).u64(allocatorCursor).varint(Counter.values().length);
    for (Counter counter : Counter.values()) {
      out.varint(counters.getOrDefault(counter, 0L));
    }
    if (redundancy != null) {
      redundancy.write(out);
    }
    for (Item item : rootParent) {
      out.sized(item.key()).sized(item.value());
    }
    return FRAME.wrap(out.toArray());
  }

  public static Superblock decode(byte[] bytes) {
    ByteReader in = FRAME.unwrap(bytes);
    long features = in.u64();
    FRAME.checkFeatures(features, GATHERED_WRITES | REDUNDANCY | ZSTD);
    long generation = in.u64();
    Identity identity = Identity.read(in, (features & ZSTD) != 0);
    JournalCheckpoint journal = new JournalCheckpoint(in.u64(), in.u64(), in.u64());
    long position = in.u64();
    long cursor = in.u64();
    if (position < journal.replayFrom() || position > journal.flushedThrough() || cursor < 0) {
      throw FxfsException.corrupt("the superblock has an impossible position");
    }
    Map<Counter, Long> counters = readCounters(in);
    Redundancy redundancy =
        (features & REDUNDANCY) == 0 ? null : Redundancy.read(in, journal.replayFrom());
    return new Superblock(
        generation, identity, journal, position, cursor, counters, redundancy, readItems(in));
  }

  /** Whether a stored superblock, which must be valid, requires what this release always writes. */
  static boolean hasAllFeatures(byte[] bytes) {
    return (FRAME.unwrap(bytes).u64() & GATHERED_WRITES) != 0;
  }

  private static Map<Counter, Long> readCounters(ByteReader in) {
    Map<Counter, Long> counters = new EnumMap<>(Counter.class);
    Counter[] known = Counter.values();
    int count = in.count(MAX_COUNTERS);
    for (int i = 0; i < count; i++) {
      long value = in.varint();
      if (i < known.length) {
        counters.put(known[i], value);
      }
    }
    return counters;
  }

  private static List<Item> readItems(ByteReader in) {
    List<Item> items = new ArrayList<>();
    while (in.remaining() > 0) {
      Item item = new Item(in.sized(), in.sized(), 0);
      if (item.key().length == 0 || item.isTombstone()) {
        throw FxfsException.corrupt("the superblock has an empty record");
      }
      items.add(item);
    }
    return items;
  }
}
