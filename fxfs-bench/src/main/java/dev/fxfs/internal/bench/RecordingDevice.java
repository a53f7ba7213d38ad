package dev.fxfs.internal.bench;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.space.ItemizedDevice;
import dev.fxfs.internal.store.space.JournalRewrites;
import java.nio.ByteBuffer;

/**
 * Passes every request on, and records the writes and flushes that would get past the host's cache.
 */
record RecordingDevice(
    BlockDevice device, Recording recording, Purpose purpose, JournalRewrites rewrites)
    implements ItemizedDevice {
  RecordingDevice(BlockDevice device, Recording recording, Purpose purpose) {
    this(device, recording, purpose, new JournalRewrites());
  }

  @Override
  public BlockDevice forPurpose(Counter counter) {
    return new RecordingDevice(device, recording, Purpose.of(counter), rewrites);
  }

  @Override
  public long sizeBytes() {
    return device.sizeBytes();
  }

  @Override
  public boolean isReadOnly() {
    return device.isReadOnly();
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    device.read(offsetBytes, into);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    int lengthBytes = from.remaining();
    device.write(offsetBytes, from);
    int repeated =
        purpose == Purpose.JOURNAL ? rewrites.repeatedBytes(offsetBytes, lengthBytes) : 0;
    if (lengthBytes > repeated) {
      recording.add(
          Recording.Operation.WRITE, purpose, offsetBytes + repeated, lengthBytes - repeated);
    }
  }

  @Override
  public void flush() {
    rewrites.flushing();
    device.flush();
    recording.add(Recording.Operation.FLUSH, purpose, 0, 0);
  }

  @Override
  public void close() {
    device.close();
  }
}
