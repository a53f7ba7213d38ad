package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.util.Map;
import java.util.NavigableMap;
import java.util.SortedMap;
import java.util.TreeMap;

/** The bytes of the table's pages, and of the entries in the head. */
final class TablePage {
  /** A value of 256 runs, with room to spare. */
  static final int MAX_VALUE_BYTES = 4096;

  static final int MAX_BYTES = TableKey.PAGE_ENTRIES * (MAX_VALUE_BYTES + 16);

  /** "FxfsMap\n". */
  private static final Frame FRAME = new Frame("a page of the map", 0x467866734d61700aL, 1);

  /** Where a page lies. It has the pack's whole name, since finding that may need this page. */
  record Place(PackName pack, int offsetBytes, int lengthBytes) {
    static Place decode(byte[] value) {
      ByteReader in = new ByteReader(value);
      PackName pack = PackName.decode(in);
      int offsetBytes = (int) in.varintUpTo(Pack.MAX_CONTENT_BYTES);
      int lengthBytes = (int) in.varintUpTo(MAX_BYTES);
      in.expectEnd();
      if (lengthBytes < Frame.OVERHEAD_BYTES) {
        throw FxfsException.corrupt("a page of the map has an impossible length");
      }
      return new Place(pack, offsetBytes, lengthBytes);
    }

    byte[] encode() {
      return pack.encode(new ByteWriter(24)).varint(offsetBytes).varint(lengthBytes).toArray();
    }
  }

  private TablePage() {}

  static byte[] encode(SortedMap<Long, byte[]> entries) {
    return FRAME.wrap(writeEntries(new ByteWriter(4096), entries).toArray());
  }

  static NavigableMap<Long, byte[]> decode(long pageKey, byte[] bytes) {
    NavigableMap<Long, byte[]> entries = readEntries(FRAME.unwrap(bytes));
    if (entries.isEmpty()
        || TableKey.parent(entries.firstKey()) != pageKey
        || TableKey.parent(entries.lastKey()) != pageKey) {
      throw FxfsException.corrupt("a page of the map is not the one that was expected");
    }
    return entries;
  }

  static ByteWriter writeEntries(ByteWriter out, SortedMap<Long, byte[]> entries) {
    long next = 0;
    for (Map.Entry<Long, byte[]> entry : entries.entrySet()) {
      out.varint(entry.getKey() - next).sized(entry.getValue());
      next = entry.getKey() + 1;
    }
    return out;
  }

  /** Reads to the end. */
  static NavigableMap<Long, byte[]> readEntries(ByteReader in) {
    NavigableMap<Long, byte[]> entries = new TreeMap<>();
    long next = 0;
    while (in.remaining() > 0) {
      long key = next + in.varintUpTo(TableKey.firstAt(TableKey.TOP_LEVEL + 1));
      byte[] value = in.sized();
      if (!TableKey.isValid(key) || value.length > MAX_VALUE_BYTES) {
        throw FxfsException.corrupt("the map has an impossible entry");
      }
      entries.put(key, value);
      next = key + 1;
    }
    return entries;
  }
}
