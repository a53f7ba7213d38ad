package dev.fxfs.internal.backup;

import dev.fxfs.internal.store.portable.PortableRecord;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;

/** Reads a transfer's next records on a second thread, while the last ones are stored. */
final class ReadAhead implements Receiver.Feed {
  /** Two batches are in memory. */
  private static final int BATCH_BYTES = 4 << 20;

  /** What a record takes in memory beside its bytes. */
  private static final int RECORD_BYTES = 128;

  private final Receiver.Feed records;
  private final ExecutorService thread =
      Executors.newSingleThreadExecutor(work -> new Thread(work, "fxfs-read-ahead"));
  private Iterator<PortableRecord> ready = Collections.emptyIterator();
  private CompletableFuture<List<PortableRecord>> coming;

  /** {@code records} must give null again after its end, and stay open until this is closed. */
  ReadAhead(Receiver.Feed records) {
    this.records = records;
    coming = CompletableFuture.supplyAsync(this::readBatch, thread);
  }

  @Override
  public @Nullable PortableRecord next() {
    if (!ready.hasNext()) {
      try {
        ready = coming.join().iterator();
      } catch (CompletionException e) {
        throw e.getCause() instanceof RuntimeException failure ? failure : e;
      }
      coming = CompletableFuture.supplyAsync(this::readBatch, thread);
    }
    return ready.hasNext() ? ready.next() : null;
  }

  /** Waits for the read that is under way, since an interrupt would close the source's device. */
  @Override
  public void close() {
    thread.shutdown();
    coming.exceptionally(unwanted -> List.of()).join();
  }

  private List<PortableRecord> readBatch() {
    List<PortableRecord> batch = new ArrayList<>();
    for (long bytes = 0; bytes < BATCH_BYTES; ) {
      PortableRecord record = records.next();
      if (record == null) {
        break;
      }
      batch.add(record);
      bytes += record.sizeBytes() + RECORD_BYTES;
    }
    return batch;
  }
}
