package dev.fxfs.internal.tools.command;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;

/**
 * A new file that nobody else knows of, as a device. The file grows as it is written, and has no
 * owner record. Only {@link #finish} makes it durable.
 */
final class GrowingFile implements BlockDevice {
  private final Path path;
  private final FileChannel channel;
  private volatile long sizeBytes;

  GrowingFile(Path path, long sizeBytes) {
    this.sizeBytes = sizeBytes;
    this.path = path;
    try {
      channel = FileChannel.open(path, CREATE_NEW, READ, WRITE);
    } catch (IOException e) {
      throw Messages.cannot("create " + path, e);
    }
  }

  void growTo(long bytes) {
    sizeBytes = bytes;
  }

  /** Gives the file its length, which covers all that was written. */
  void finish(long lengthBytes) {
    try {
      if (channel.size() < lengthBytes) {
        channel.write(ByteBuffer.allocate(1), lengthBytes - 1);
      }
      channel.force(true);
    } catch (IOException e) {
      throw Messages.cannot("write " + path, e);
    }
  }

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public boolean isReadOnly() {
    return false;
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    try {
      for (long start = offsetBytes - into.position(); into.hasRemaining(); ) {
        if (channel.read(into, start + into.position()) < 0) {
          into.put(new byte[into.remaining()]);
        }
      }
    } catch (IOException e) {
      throw Messages.cannot("read " + path, e);
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    try {
      for (long at = offsetBytes; from.hasRemaining(); ) {
        at += channel.write(from, at);
      }
    } catch (IOException e) {
      throw Messages.cannot("write " + path, e);
    }
  }

  @Override
  public void flush() {}

  @Override
  public void close() {
    try {
      channel.close();
    } catch (IOException e) {
      throw Messages.cannot("close " + path, e);
    }
  }
}
