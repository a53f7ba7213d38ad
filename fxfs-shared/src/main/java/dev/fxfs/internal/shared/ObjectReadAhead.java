package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Fills the cache ahead of programs that read a file in order. Thread-safe. */
final class ObjectReadAhead implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ObjectReadAhead.class);

  /** What one task fetches: about one object. */
  private static final int STEP_BYTES = 1 << 20;

  /** A reader is led by as much as it has read in order, up to this. */
  private static final int MAX_AHEAD_BYTES = 8 * STEP_BYTES;

  private static final int THREADS = 4;

  /** More would only push each other's blocks out of the cache. */
  private static final int MAX_QUEUED = ObjectCache.MAX_BYTES / STEP_BYTES / 2;

  /** Files whose ids are equal modulo this share a slot. */
  private static final int SLOTS = 61;

  /** Reads that followed each other, and the first step that has not been asked for. */
  private record Run(long inode, long startBytes, long endBytes, long nextStep) {}

  private final KvStore store;
  private final BlockLayout layout;
  private final ObjectCache cache;
  private final ThreadPoolExecutor threads =
      new ThreadPoolExecutor(
          THREADS,
          THREADS,
          0,
          TimeUnit.SECONDS,
          new ArrayBlockingQueue<>(MAX_QUEUED),
          ObjectReadAhead::newThread,
          new ThreadPoolExecutor.DiscardPolicy());

  @GuardedBy("this")
  private final Map<Long, Run> runs = new HashMap<>();

  ObjectReadAhead(KvStore store, BlockLayout layout, ObjectCache cache) {
    this.store = store;
    this.layout = layout;
    this.cache = cache;
  }

  synchronized void noteRead(long inode, long offsetBytes, int lengthBytes, long sizeBytes) {
    Run last = runs.get(inode % SLOTS);
    boolean follows = last != null && last.inode() == inode && last.endBytes() == offsetBytes;
    Run run = last != null && follows ? last : new Run(inode, offsetBytes, offsetBytes, 0);
    long end = offsetBytes + lengthBytes;
    long ahead = Math.min(sizeBytes - end, Math.min(MAX_AHEAD_BYTES, end - run.startBytes()));
    long step = Math.max(run.nextStep(), end / STEP_BYTES);
    if (follows && ahead > 0 && end - run.startBytes() >= layout.blockBytes()) {
      for (; step <= (end + ahead - 1) / STEP_BYTES; step++) {
        long first = layout.indexOf(Math.max(end, step * STEP_BYTES));
        long limit = (step + 1) * (STEP_BYTES / layout.blockBytes());
        threads.execute(() -> fetch(inode, first, limit));
      }
    }
    runs.put(inode % SLOTS, new Run(inode, run.startBytes(), end, step));
  }

  @Override
  public void close() {
    threads.getQueue().clear();
    threads.shutdown();
  }

  private void fetch(long inode, long first, long limit) {
    byte[] from = KeyKind.BLOCK.key(inode, first);
    byte[] to = KeyKind.BLOCK.key(inode, limit);
    try {
      List<StoredBlock.InObject> wanted = new ArrayList<>();
      for (KvEntry row : store.transact(kv -> kv.scan(from, to, KvLimits.MAX_SCAN_ROWS))) {
        if (ValueChecksum.decodeIfIntact(row, StoredBlock::decode)
            instanceof StoredBlock.InObject block) {
          wanted.add(block);
        }
      }
      cache.load(wanted);
    } catch (FxfsException e) {
      LOG.debug("cannot read ahead in inode {}: {}", inode, e.getMessage());
    }
  }

  private static Thread newThread(Runnable work) {
    Thread thread = new Thread(work, "fxfs-read-ahead");
    thread.setDaemon(true);
    return thread;
  }
}
