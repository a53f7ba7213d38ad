package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.BlockDevice;
import java.nio.ByteBuffer;

/** The first {@code sizeBytes} of a device, which stays its opener's to close. */
public record DevicePrefix(BlockDevice whole, long sizeBytes) implements BlockDevice {
  @Override
  public boolean isReadOnly() {
    return whole.isReadOnly();
  }

  @Override
  public boolean isImage() {
    return whole.isImage();
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    whole.read(offsetBytes, into);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    whole.write(offsetBytes, from);
  }

  @Override
  public void flush() {
    whole.flush();
  }

  @Override
  public void close() {}
}
