package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.CompletionHandler;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.NonReadableChannelException;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.attribute.FileAttribute;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;

/** Runs the reads and writes of a {@link FxfsChannel} on an executor. Thread-safe. */
final class FxfsAsynchronousChannel extends AsynchronousFileChannel {
  private final FileChannel channel;
  private final FileOpener opener;
  private final ExecutorService executor;

  private interface Operation<V> {
    V run() throws IOException;
  }

  FxfsAsynchronousChannel(
      FxfsPath path, FileOpener opener, ExecutorService executor, FileAttribute<?>... attributes)
      throws IOException {
    if (opener.appends()) {
      throw new UnsupportedOperationException(
          "APPEND is not supported: each write of an asynchronous channel has a position");
    }
    this.opener = opener;
    this.executor = executor;
    // An interrupt of one of the executor's threads must not close it.
    channel = opener.open(path, /* interruptible= */ false, attributes);
  }

  /** Has no bound, like the JDK's, since a handler may wait for another operation. */
  static ExecutorService newDefaultExecutor() {
    return Executors.newCachedThreadPool(
        work -> {
          Thread thread = new Thread(work, "fxfs-async");
          thread.setDaemon(true);
          return thread;
        });
  }

  @Override
  public <A> void read(
      ByteBuffer into, long at, A attachment, CompletionHandler<Integer, ? super A> handler) {
    start(reading(into, at), attachment, handler);
  }

  @Override
  public Future<Integer> read(ByteBuffer into, long at) {
    return start(reading(into, at));
  }

  private Operation<Integer> reading(ByteBuffer into, long at) {
    FxfsChannel.requireNotNegative(at);
    checkMode(/* reads= */ true);
    if (into.isReadOnly()) {
      throw new IllegalArgumentException("Read-only buffer");
    }
    return whileOpen(() -> channel.read(into, at));
  }

  @Override
  public <A> void write(
      ByteBuffer from, long at, A attachment, CompletionHandler<Integer, ? super A> handler) {
    start(writing(from, at), attachment, handler);
  }

  @Override
  public Future<Integer> write(ByteBuffer from, long at) {
    return start(writing(from, at));
  }

  private Operation<Integer> writing(ByteBuffer from, long at) {
    requireNonNull(from);
    FxfsChannel.requireNotNegative(at);
    checkMode(/* reads= */ false);
    return whileOpen(() -> channel.write(from, at));
  }

  /** A lock never waits, so it is taken at once, and an overlap throws to the caller. */
  @Override
  public <A> void lock(
      long at,
      long size,
      boolean shared,
      A attachment,
      CompletionHandler<FileLock, ? super A> handler) {
    requireNonNull(handler);
    try {
      FileLock lock = tryLock(at, size, shared);
      try {
        start(() -> lock, attachment, handler);
      } catch (RejectedExecutionException e) {
        lock.release();
        throw e;
      }
    } catch (IOException e) {
      executor.execute(() -> handler.failed(e, attachment));
    }
  }

  @Override
  public Future<FileLock> lock(long at, long size, boolean shared) {
    try {
      return CompletableFuture.completedFuture(tryLock(at, size, shared));
    } catch (IOException e) {
      return CompletableFuture.failedFuture(e);
    }
  }

  @Override
  public FileLock tryLock(long at, long size, boolean shared) throws IOException {
    checkMode(/* reads= */ shared);
    FileLock lock = channel.tryLock(at, size, shared);
    return new FileLock(this, lock.position(), lock.size(), shared) {
      @Override
      public boolean isValid() {
        return lock.isValid();
      }

      @Override
      public void release() throws IOException {
        lock.release();
      }
    };
  }

  @Override
  public long size() throws IOException {
    return channel.size();
  }

  @Override
  public AsynchronousFileChannel truncate(long size) throws IOException {
    channel.truncate(size);
    return this;
  }

  @Override
  public void force(boolean metaData) throws IOException {
    channel.force(metaData);
  }

  @Override
  public boolean isOpen() {
    return channel.isOpen();
  }

  @Override
  public void close() throws IOException {
    channel.close();
  }

  private void checkMode(boolean reads) {
    if (reads ? !opener.reads() : !opener.writes()) {
      throw reads ? new NonReadableChannelException() : new NonWritableChannelException();
    }
  }

  /** An operation that is outstanding at a close fails otherwise than one that starts later. */
  private <V> Operation<V> whileOpen(Operation<V> operation) {
    boolean wasOpen = isOpen();
    return () -> {
      if (wasOpen && !isOpen()) {
        throw new AsynchronousCloseException();
      }
      return operation.run();
    };
  }

  private <V> Future<V> start(Operation<V> operation) {
    return executor.submit(operation::run);
  }

  private <V, A> void start(
      Operation<V> operation, A attachment, CompletionHandler<V, ? super A> handler) {
    requireNonNull(handler);
    executor.execute(
        () -> {
          V result;
          try {
            result = operation.run();
          } catch (IOException | RuntimeException e) {
            handler.failed(e, attachment);
            return;
          }
          handler.completed(result, attachment);
        });
  }
}
