package dev.fxfs.internal.nio;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.CompletionHandler;
import java.nio.channels.FileLock;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class AsynchronousChannelTest extends OnImage {
  /** Completes its attachment with the result and the name of the thread that brought it. */
  private static <V> CompletionHandler<V, CompletableFuture<String>> report() {
    return new CompletionHandler<>() {
      @Override
      public void completed(V result, CompletableFuture<String> future) {
        future.complete(result + " in " + Thread.currentThread().getName());
      }

      @Override
      public void failed(Throwable failure, CompletableFuture<String> future) {
        future.completeExceptionally(failure);
      }
    };
  }

  @Test
  void eachCallEndsAsOnTheHost() throws Exception {
    assertThat(outcomes(path("/file"))).containsExactlyElementsOf(outcomes(folder.resolve("file")));
  }

  private static List<String> outcomes(Path file) throws Exception {
    AsynchronousFileChannel writer = AsynchronousFileChannel.open(file, CREATE, WRITE);
    AsynchronousFileChannel reader = AsynchronousFileChannel.open(file);
    ByteBuffer buffer = ByteBuffer.allocate(100);
    FileLock lock = writer.lock(0, 10, false).get();
    List<Callable<Object>> calls =
        List.of(
            () -> writer.write(ByteBuffer.wrap(new byte[] {1, 2, 3}), 5000),
            () -> reader.read(buffer, 4990),
            () -> buffer.flip().hashCode(),
            () -> reader.read(buffer.clear(), 5003),
            () -> reader.read(ByteBuffer.allocate(0), 0),
            () -> reader.read(buffer, -1),
            () -> reader.read(buffer.asReadOnlyBuffer(), 0),
            () -> reader.write(buffer, 0),
            () -> writer.read(buffer, 0),
            () -> writer.truncate(9000).truncate(4000).size(),
            () -> reader.truncate(0),
            () -> Arrays.asList(lock.acquiredBy().equals(writer), lock.channel(), lock.isValid()),
            () -> reader.lock(5, 10, true),
            () -> reader.tryLock(10, 10, true).isShared(),
            () -> reader.lock(),
            () -> AsynchronousFileChannel.open(file, APPEND),
            () -> AsynchronousFileChannel.open(file.resolveSibling("none")),
            () -> {
              writer.force(true);
              writer.close();
              return List.of(writer.isOpen(), lock.isValid());
            },
            () -> writer.write(buffer, 0),
            () -> writer.read(buffer, 0),
            () -> writer.lock(),
            () -> writer.tryLock(),
            writer::size,
            () -> reader.tryLock(0, 10, true).isValid());
    List<String> outcomes = new ArrayList<>();
    for (Callable<Object> call : calls) {
      try {
        Object result = call.call();
        outcomes.add(result instanceof Future<?> future ? "later " + future.get() : "" + result);
      } catch (ExecutionException e) {
        outcomes.add("fails later with " + e.getCause().getClass());
      } catch (IOException | RuntimeException e) {
        outcomes.add("throws " + e.getClass());
      }
    }
    reader.close();
    return outcomes;
  }

  @Test
  void outstandingWritesAllArriveAndAFullDiskFailsOne() throws Exception {
    byte[] bytes = new byte[64 * 5000];
    new Random(1).nextBytes(bytes);
    try (AsynchronousFileChannel channel = AsynchronousFileChannel.open(path("f"), CREATE, WRITE)) {
      List<Future<Integer>> writes = new ArrayList<>();
      for (int at = bytes.length - 5000; at >= 0; at -= 5000) {
        writes.add(channel.write(ByteBuffer.wrap(bytes, at, 5000), at));
      }
      for (Future<Integer> write : writes) {
        assertThat(write.get()).isEqualTo(5000);
      }
      assertThat(Files.readAllBytes(path("f"))).isEqualTo(bytes);
      CompletableFuture<String> full = new CompletableFuture<>();
      channel.write(ByteBuffer.allocate((int) IMAGE_BYTES), 0, full, report());
      assertThatThrownBy(full::get).hasCauseInstanceOf(FileSystemException.class);
    }
  }

  @Test
  void handlersRunOnTheGivenExecutorAndClosingFailsWhatWaits() throws Exception {
    ExecutorService executor = Executors.newSingleThreadExecutor(work -> new Thread(work, "given"));
    try {
      AsynchronousFileChannel channel =
          AsynchronousFileChannel.open(path("f"), Set.of(CREATE, READ, WRITE), executor);
      CompletableFuture<String> written = new CompletableFuture<>();
      channel.write(ByteBuffer.allocate(7), 0, written, report());
      assertThat(written.get()).isEqualTo("7 in given");
      CompletableFuture<String> locked = new CompletableFuture<>();
      channel.lock(locked, report());
      assertThat(locked.get()).endsWith("exclusive valid] in given");

      CompletableFuture<Boolean> closed = new CompletableFuture<>();
      executor.execute(closed::join);
      Future<Integer> waiting = channel.read(ByteBuffer.allocate(7), 0);
      fs.close();
      closed.complete(true);
      assertThatThrownBy(waiting::get).hasCauseInstanceOf(AsynchronousCloseException.class);
      assertThat(channel.isOpen()).isFalse();
    } finally {
      executor.shutdown();
    }
  }
}
