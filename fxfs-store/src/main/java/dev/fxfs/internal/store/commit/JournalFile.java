package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.journal.JournalStorage;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.tree.RawFile;
import java.nio.ByteBuffer;
import java.util.List;

/** The journal's object, as the storage of its stream. */
public final class JournalFile implements JournalStorage {
  private final BlockDevice device;
  private final RawFile file;
  private final long limitBytes;

  public JournalFile(BlockDevice device, List<Extent> extents) {
    this(device, new RawFile(device, extents), Long.MAX_VALUE);
  }

  private JournalFile(BlockDevice device, RawFile file, long limitBytes) {
    this.device = device;
    this.file = file;
    this.limitBytes = limitBytes;
  }

  /** The same stream, ending where blocks may still be on their way. */
  JournalFile upTo(long endBytes) {
    return new JournalFile(device, file, endBytes);
  }

  RawFile extents() {
    return file;
  }

  @Override
  public long endBytes() {
    return Math.min(limitBytes, file.endBytes());
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    file.read(offsetBytes, into);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    file.write(offsetBytes, from);
  }

  @Override
  public void flush() {
    device.flush();
  }
}
