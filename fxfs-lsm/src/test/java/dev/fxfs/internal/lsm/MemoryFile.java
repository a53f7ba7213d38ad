package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.ByteWriter;
import java.util.concurrent.atomic.AtomicInteger;

/** A layer file in memory that counts its reads, and refuses them once it is retired. */
final class MemoryFile implements LayerSource {
  final byte[] bytes;
  final AtomicInteger reads = new AtomicInteger();
  final AtomicInteger retirements = new AtomicInteger();

  MemoryFile(byte[] bytes) {
    this.bytes = bytes;
  }

  /** Writes items, which are in key order. */
  static MemoryFile of(Iterable<Item> items) {
    ByteWriter out = new ByteWriter(256);
    LayerWriter writer = new LayerWriter(out::raw);
    for (Item item : items) {
      writer.add(item, Memtable.isPartial(Values.MERGE, item.value()));
    }
    writer.finish();
    return new MemoryFile(out.toArray());
  }

  @Override
  public long id() {
    return 7;
  }

  @Override
  public long sizeBytes() {
    return bytes.length;
  }

  @Override
  public void read(long offsetBytes, byte[] into) {
    reads.incrementAndGet();
    System.arraycopy(bytes, Math.toIntExact(offsetBytes), into, 0, into.length);
    if (retirements.get() > 0) {
      throw new AssertionError("a retired layer was read");
    }
  }

  @Override
  public void retire() {
    retirements.incrementAndGet();
  }
}
