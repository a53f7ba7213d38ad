package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import java.util.ArrayList;
import java.util.List;

/**
 * The layout of the reference counts of one region of the device. A block that no run covers, or
 * whose region has no record, is free.
 *
 * <pre>
 * | tag | run... |        run: | gap since the last varint | blocks varint | references varint |
 * </pre>
 */
public final class RefCounts {
  /** 2 MiB: even a region in which every other block is free is cheap to decode. */
  public static final int REGION_BLOCKS = 512;

  private RefCounts() {}

  /** The value for {@code runs}, which lie in one region; a tombstone if it would be empty. */
  public static byte[] encode(List<RefCount> runs, boolean partial) {
    if (runs.isEmpty() && !partial) {
      return Item.tombstone();
    }
    ByteWriter out = Tag.start(Tag.REGION, partial, 16 + 4 * runs.size());
    long done = 0;
    for (RefCount run : runs) {
      long first = run.start() % REGION_BLOCKS;
      long count = run.end() - run.start();
      out.varint(first - done).varint(count).varint(run.references());
      done = first + count;
    }
    return out.toArray();
  }

  /** The runs of region {@code index}, with block numbers counted from the device's start. */
  public static List<RefCount> decode(long index, byte[] value) {
    List<RefCount> runs = new ArrayList<>(value.length / 3);
    long base = index * REGION_BLOCKS;
    for (Reader in = new Reader(value); in.start < REGION_BLOCKS; in.next()) {
      runs.add(new RefCount(base + in.start, base + in.end, in.references));
    }
    return runs;
  }

  /** Merges without decoding, since each overwrite merges one run into up to hundreds. */
  static byte[] merge(byte[] newer, byte[] older) {
    Reader above = new Reader(newer);
    Reader below = new Reader(older);
    Writer out = new Writer(Tag.isPartial(older), older.length + newer.length + 8);
    int done = 0;
    while (true) {
      while (below.start < above.start) {
        out.add(Math.max(done, below.start), Math.min(below.end, above.start), below.references);
        if (below.end > above.start) {
          break;
        }
        below.next();
      }
      if (above.start == REGION_BLOCKS) {
        return out.finish();
      }
      out.add(above.start, above.end, above.references);
      done = above.end;
      above.next();
    }
  }

  /** A cursor over the runs of a value. After the last run, {@code start} is the region's end. */
  private static final class Reader {
    private final ByteReader in;
    private final boolean partial;
    int start;
    int end;
    long references;

    Reader(byte[] value) {
      in = value.length == 0 ? new ByteReader(value) : Tag.expect(Tag.REGION, value);
      partial = Tag.isPartial(value);
      next();
    }

    void next() {
      if (in.remaining() == 0) {
        start = REGION_BLOCKS;
        return;
      }
      start = end + in.count(REGION_BLOCKS - end);
      end = start + in.count(REGION_BLOCKS - start);
      references = in.varintUpTo(Long.MAX_VALUE);
      if (end == start || (references == 0 && !partial)) {
        throw FxfsException.corrupt("a run of reference counts is empty");
      }
    }
  }

  /** Takes runs in order, and joins those that fit together. */
  private static final class Writer {
    private final ByteWriter out;
    private final boolean partial;
    private int written;
    private int start;
    private int end;
    private long references;

    Writer(boolean partial, int expectedBytes) {
      this.partial = partial;
      out = Tag.start(Tag.REGION, partial, expectedBytes);
    }

    void add(int from, int to, long count) {
      if (from >= to || (count == 0 && !partial)) {
        return;
      }
      if (from != end || count != references) {
        writeRun();
        start = from;
        references = count;
      }
      end = to;
    }

    byte[] finish() {
      writeRun();
      return written == 0 && !partial ? Item.tombstone() : out.toArray();
    }

    private void writeRun() {
      if (start < end) {
        out.varint(start - written).varint(end - start).varint(references);
        written = end;
      }
    }
  }
}
