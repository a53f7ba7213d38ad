package dev.fxfs.internal.nio;

import static java.nio.file.StandardWatchEventKinds.ENTRY_MODIFY;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.CloseBarrier;
import dev.fxfs.internal.posix.Vfs;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.Channel;
import java.nio.channels.ClosedByInterruptException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.FileLockInterruptionException;
import java.nio.channels.NonReadableChannelException;
import java.nio.channels.NonWritableChannelException;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/**
 * A channel without a buffer of its own. Thread-safe.
 *
 * <p>The engine ignores interrupts, and its calls do not block for ever. So the interrupt flag is
 * checked when a call begins, and a close waits for the calls that are under way.
 */
final class FxfsChannel extends FileChannel {
  private static final int TRANSFER_BYTES = 1 << 20;

  private final FxfsPath path;
  private final FxfsFileSystem fileSystem;
  private final Vfs vfs;
  private final OpenFileTable.Handle file;
  private final FileOpener opener;
  private final boolean interruptible;
  private final CloseBarrier barrier = new CloseBarrier();

  /** Guards {@link #position}. It is taken after entering the barrier. */
  private final Object positionLock = new Object();

  private long position;

  FxfsChannel(FxfsPath path, OpenFileTable.Handle file, FileOpener opener, boolean interruptible) {
    this.path = path;
    this.file = file;
    this.opener = opener;
    this.interruptible = interruptible;
    fileSystem = path.getFileSystem();
    vfs = fileSystem.vfs();
  }

  @Override
  public int read(ByteBuffer into) throws IOException {
    return (int) read(new ByteBuffer[] {into}, 0, 1);
  }

  @Override
  public long read(ByteBuffer[] buffers, int offset, int length) throws IOException {
    Objects.checkFromIndexSize(offset, length, buffers.length);
    checkReadable();
    return withPosition(
        () -> {
          long start = position;
          for (int i = offset; i < offset + length; i++) {
            int count = readAt(buffers[i], position);
            if (count < 0) {
              return position == start ? -1 : position - start;
            }
            position += count;
          }
          return position - start;
        });
  }

  @Override
  public int read(ByteBuffer into, long at) throws IOException {
    requireNotNegative(at);
    checkReadable();
    return call(() -> readAt(into, at));
  }

  private int readAt(ByteBuffer into, long at) {
    if (into.isReadOnly()) {
      throw new IllegalArgumentException("Read-only buffer");
    }
    if (!into.hasRemaining()) {
      return 0;
    }
    int count = vfs.read(file.inode(), at, into);
    return count == 0 ? -1 : count;
  }

  @Override
  public int write(ByteBuffer from) throws IOException {
    return (int) write(new ByteBuffer[] {from}, 0, 1);
  }

  @Override
  public long write(ByteBuffer[] buffers, int offset, int length) throws IOException {
    Objects.checkFromIndexSize(offset, length, buffers.length);
    checkWritable();
    List<ByteBuffer> all = Arrays.asList(buffers).subList(offset, offset + length);
    return withPosition(
        () -> {
          if (opener.appends()) {
            return changed(file.withSizeLock(() -> writeAt(all, sizeBytes())));
          }
          long count = writeAt(all, position);
          position += count;
          return changed(count);
        });
  }

  @Override
  public int write(ByteBuffer from, long at) throws IOException {
    requireNotNegative(at);
    checkWritable();
    List<ByteBuffer> all = List.of(from);
    // As on Linux, a channel that appends never writes anywhere else.
    LongSupplier write =
        opener.appends()
            ? () -> file.withSizeLock(() -> writeAt(all, sizeBytes()))
            : () -> writeAt(all, at);
    return call(() -> (int) changed(write.getAsLong()));
  }

  /** Writes all or throws: too many callers ignore the short count that a full disk would give. */
  private long writeAt(List<ByteBuffer> buffers, long at) {
    long total = 0;
    for (ByteBuffer from : buffers) {
      while (from.hasRemaining()) {
        int before = from.position();
        try {
          total += vfs.write(file.inode(), at + total, from);
        } catch (FxfsException e) {
          notePartialWrite(at, total + from.position() - before);
          throw e;
        }
      }
    }
    return total;
  }

  /** Advances the position as far as the buffers, so that the caller can retry with the rest. */
  private void notePartialWrite(long at, long count) {
    if (Thread.holdsLock(positionLock)) {
      position = at + count;
    }
    if (count > 0) {
      fileSystem.watches().post(file.entry(), ENTRY_MODIFY);
    }
  }

  private long changed(long bytes) {
    if (bytes > 0) {
      fileSystem.watches().post(file.entry(), ENTRY_MODIFY);
      if (opener.syncs()) {
        vfs.sync();
      }
    }
    return bytes;
  }

  @Override
  public long position() throws IOException {
    return withPosition(() -> opener.appends() ? sizeBytes() : position);
  }

  @Override
  public FileChannel position(long newPosition) throws IOException {
    checkOpen();
    requireNotNegative(newPosition);
    withPosition(() -> position = newPosition);
    return this;
  }

  @Override
  public long size() throws IOException {
    return call(this::sizeBytes);
  }

  private long sizeBytes() {
    return vfs.getAttributes(file.inode()).sizeBytes();
  }

  @Override
  public FileChannel truncate(long size) throws IOException {
    checkOpen();
    requireNotNegative(size);
    checkWritable();
    withPosition(
        () -> {
          long removedBytes = file.withSizeLock(() -> truncateTo(size));
          position = Math.min(position, size);
          return changed(removedBytes);
        });
    return this;
  }

  private long truncateTo(long size) {
    long removedBytes = sizeBytes() - size;
    if (removedBytes > 0) {
      vfs.setAttributes(file.inode(), AttributeChange.NONE.withSize(size));
    }
    return removedBytes;
  }

  @Override
  public void force(boolean metaData) throws IOException {
    call(
        () -> {
          vfs.sync();
          return true;
        });
  }

  @Override
  public long transferTo(long at, long count, WritableByteChannel target) throws IOException {
    checkOpen(target);
    checkReadable();
    requireNotNegative(Math.min(at, count));
    long wanted = Math.max(0, Math.min(count, size() - at));
    ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(wanted, TRANSFER_BYTES));
    long total = 0;
    while (total < wanted) {
      buffer.clear().limit((int) Math.min(buffer.capacity(), wanted - total));
      if (read(buffer, at + total) < 0) {
        break;
      }
      total += target.write(buffer.flip());
      if (buffer.hasRemaining()) {
        break;
      }
    }
    return total;
  }

  @Override
  public long transferFrom(ReadableByteChannel source, long at, long count) throws IOException {
    checkOpen(source);
    checkWritable();
    requireNotNegative(Math.min(at, count));
    if (at > size()) {
      return 0;
    }
    ByteBuffer buffer = ByteBuffer.allocate((int) Math.min(count, TRANSFER_BYTES));
    long total = 0;
    while (total < count) {
      buffer.clear().limit((int) Math.min(buffer.capacity(), count - total));
      if (source.read(buffer) <= 0) {
        break;
      }
      total += write(buffer.flip(), at + total);
    }
    return total;
  }

  @Override
  public MappedByteBuffer map(MapMode mode, long at, long size) {
    throw new UnsupportedOperationException(
        "a file in an image cannot be mapped into memory, "
            + "since only the kernel can map files; read it with the channel");
  }

  @Override
  public FileLock lock(long at, long size, boolean shared) throws IOException {
    checkOpen();
    if (interruptible && Thread.currentThread().isInterrupted()) {
      close();
      throw new FileLockInterruptionException();
    }
    return tryLock(at, size, shared);
  }

  @Override
  public FileLock tryLock(long at, long size, boolean shared) throws IOException {
    requireNotNegative(Math.min(at, size));
    if (shared) {
      checkReadable();
    } else {
      checkWritable();
    }
    return whileOpen(() -> file.lock(this, at, size == 0 ? Long.MAX_VALUE - at : size, shared));
  }

  @Override
  protected void implCloseChannel() throws IOException {
    barrier.close();
    try {
      file.close(this);
    } catch (FxfsException e) {
      throw ExceptionMapper.of(e, path, null);
    } finally {
      fileSystem.closed(this);
    }
  }

  @CanIgnoreReturnValue
  private long withPosition(LongSupplier work) throws IOException {
    return call(
        () -> {
          synchronized (positionLock) {
            return work.getAsLong();
          }
        });
  }

  @CanIgnoreReturnValue
  private <T> T call(Supplier<T> work) throws IOException {
    checkOpen();
    if (interruptible && Thread.currentThread().isInterrupted()) {
      close();
      throw new ClosedByInterruptException();
    }
    return whileOpen(work);
  }

  /** The file system's barrier is not needed, since it closes every channel before the engine. */
  private <T> T whileOpen(Supplier<T> work) throws IOException {
    if (!barrier.enter()) {
      throw new AsynchronousCloseException();
    }
    try {
      return work.get();
    } catch (FxfsException e) {
      throw ExceptionMapper.of(e, path, null);
    } finally {
      barrier.leave();
    }
  }

  private void checkOpen() throws ClosedChannelException {
    checkOpen(this);
  }

  private static void checkOpen(Channel channel) throws ClosedChannelException {
    if (!channel.isOpen()) {
      throw new ClosedChannelException();
    }
  }

  private void checkReadable() throws ClosedChannelException {
    checkOpen();
    if (!opener.reads()) {
      throw new NonReadableChannelException();
    }
  }

  private void checkWritable() throws ClosedChannelException {
    checkOpen();
    if (!opener.writes()) {
      throw new NonWritableChannelException();
    }
  }

  static void requireNotNegative(long bytes) {
    if (bytes < 0) {
      throw new IllegalArgumentException("a position or size cannot be " + bytes);
    }
  }
}
