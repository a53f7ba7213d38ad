package dev.fxfs.internal.replica;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;

/** A page's id, with the size and checksum that the page must have. */
record PageRef(long id, int sizeBytes, long checksum) {
  /** No page is larger, so that any one fits a transaction. */
  static final int MAX_PAGE_BYTES = 1 << 20;

  static PageRef of(long id, byte[] page) {
    return new PageRef(id, page.length, Checksums.xxh3(page, 0, page.length));
  }

  static PageRef decode(ByteReader in) {
    return new PageRef(in.varintUpTo(Long.MAX_VALUE), in.count(MAX_PAGE_BYTES), in.u64());
  }

  void encode(ByteWriter out) {
    out.varint(id).varint(sizeBytes).u64(checksum);
  }
}
