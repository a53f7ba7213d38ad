package dev.fxfs.internal.store.blob;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Hashes a blob on a second thread while the caller writes the same bytes. One caller. */
final class BackgroundHasher implements AutoCloseable {
  private final MessageDigest digest = BlobKey.sha256();
  private final ExecutorService thread =
      Executors.newSingleThreadExecutor(
          work -> {
            Thread hashing = new Thread(work, "fxfs-hash");
            hashing.setDaemon(true);
            return hashing;
          });
  private CompletableFuture<Void> last = CompletableFuture.allOf();

  /** The bytes must stay as they are until the next call returns. */
  void add(ByteBuffer bytes) {
    last.join();
    ByteBuffer own = bytes.duplicate();
    last = CompletableFuture.runAsync(() -> digest.update(own), thread);
  }

  BlobKey finish() {
    last.join();
    return BlobKey.of(digest.digest());
  }

  @Override
  public void close() {
    thread.shutdown();
  }
}
