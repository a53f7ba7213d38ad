package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.journal.JournalStorage;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.tree.RawFile;
import java.nio.ByteBuffer;
import java.util.List;

/** The journal's object, as the storage of its stream. */
public record JournalFile(BlockDevice device, RawFile extents, long limitBytes)
    implements JournalStorage {
  public JournalFile(BlockDevice device, List<Extent> extents) {
    this(device, new RawFile(device, extents), Long.MAX_VALUE);
  }

  /** The same stream, cut at {@code endBytes} because later blocks may not be written yet. */
  JournalFile upTo(long endBytes) {
    return new JournalFile(device, extents, endBytes);
  }

  @Override
  public long endBytes() {
    return Math.min(limitBytes, extents.endBytes());
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    extents.read(offsetBytes, into);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    extents.write(offsetBytes, from);
  }

  @Override
  public void flush() {
    device.flush();
  }
}
