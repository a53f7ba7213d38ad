package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalRecord;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * What a superblock has once the file system keeps its metadata redundantly.
 *
 * <pre>
 * | format time varint | end slots |
 * | region count varint | (first block varint | failures varint)... |
 * | record count varint | (position varint | record, sized)... |
 * </pre>
 *
 * @param formatTime in milliseconds, and later than that of the file system which this one
 *     replaced. It is 0 if redundancy was added after the format
 * @param endSlots null on a small device, and until there is room for them
 * @param failures for the first block of each region that was found damaged, in how many mounts
 * @param records copies of the journal's records below its checkpoint that are not yet in layers
 */
public record Redundancy(
    long formatTime,
    @Nullable EndSlots endSlots,
    SortedMap<Long, Integer> failures,
    List<JournalRecord> records) {
  /** Bounds what the list adds to a superblock to about 2 KiB. */
  public static final int MAX_FAILING_REGIONS = 256;

  void write(ByteWriter out) {
    EndSlots.write(endSlots, out.varint(formatTime));
    out.varint(failures.size());
    failures.forEach((block, count) -> out.varint(block).varint(count));
    out.varint(records.size());
    records.forEach(record -> out.varint(record.position()).sized(record.payload()));
  }

  static Redundancy read(ByteReader in, long replayFrom) {
    long formatTime = in.varintUpTo(Long.MAX_VALUE / 2);
    EndSlots endSlots = EndSlots.read(in);
    SortedMap<Long, Integer> failures = new TreeMap<>();
    for (int left = in.count(MAX_FAILING_REGIONS); left > 0; left--) {
      failures.put(in.varintUpTo(BlockRange.MAX_BLOCKS), in.count(Byte.MAX_VALUE));
    }
    List<JournalRecord> records = new ArrayList<>();
    long previous = -1;
    for (int left = in.count(in.remaining()); left > 0; left--) {
      JournalRecord record = new JournalRecord(in.varintUpTo(replayFrom), in.sized());
      if (record.position() <= previous
          || record.position() == replayFrom
          || record.payload().length == 0) {
        throw FxfsException.corrupt("the superblock has an impossible journal record");
      }
      previous = record.position();
      records.add(record);
    }
    return new Redundancy(formatTime, endSlots, failures, records);
  }
}
