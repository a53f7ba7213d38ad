package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fills the cache ahead of programs that read a file in order. It keeps a {@link BlockLocations} of
 * what it has asked for, so that their reads need only the inode. Thread-safe.
 */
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

  /** The indexes of the blocks to fetch. The limit is the end of a step. */
  private record Due(long first, long limit) {}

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
  private final Map<Integer, Run> runs = new HashMap<>();

  private final AtomicReferenceArray<@Nullable BlockLocations> maps =
      new AtomicReferenceArray<>(SLOTS);

  ObjectReadAhead(BlockLayout layout, ObjectCache cache) {
    this.layout = layout;
    this.cache = cache;
  }

  /** Whether {@link #read} will probably serve a read that starts here. */
  boolean expects(long inode, long offsetBytes) {
    BlockLocations map = maps.get(slotOf(inode));
    long index = layout.indexOf(offsetBytes);
    return map != null && map.inodeId() == inode && !map.inObjects(index, index + 1).isEmpty();
  }

  /** As {@link BlockValues#readKnown}, for a transaction that has changed no block. */
  boolean read(KvInode node, long offsetBytes, ByteBuffer into) {
    BlockLocations map = maps.get(slotOf(node.id()));
    if (map == null || map.inodeId() != node.id()) {
      return false;
    } else if (!map.isCurrent(node)) {
      forget(map);
      return false;
    }
    long first = layout.indexOf(offsetBytes);
    long limit = layout.blocksFor(offsetBytes + into.remaining());
    List<StoredBlock.InObject> blocks = map.inObjects(first, limit);
    if (blocks.size() < limit - first) {
      return false;
    }
    cache.load(blocks);
    ByteBuffer rest = into.duplicate();
    int start = layout.offsetInBlock(offsetBytes);
    for (StoredBlock.InObject block : blocks) {
      int count = Math.min(rest.remaining(), layout.blockBytes() - start);
      if (start + count > block.lengthBytes()) {
        return false;
      } else if (!cache.copy(block, start, count, rest)) {
        forget(map);
        return false;
      }
      start = 0;
    }
    into.position(rest.position());
    return true;
  }

  /** The transaction has read the node, and has changed no block. */
  void noteRead(KvRecords records, KvInode node, long offsetBytes, int lengthBytes) {
    Due due = advance(node, offsetBytes, lengthBytes);
    if (due == null) {
      return;
    }
    BlockLocations map = maps.get(slotOf(node.id()));
    if (map == null || !map.isCurrent(node) || !map.spans(due.first(), due.first())) {
      // No more than is due, since a file that keeps changing comes here for each step.
      map = BlockLocations.read(records, node, due.first(), due.limit());
    } else if (!map.spans(due.first(), due.limit())) {
      long limit = due.limit() + layout.indexOf(MAX_AHEAD_BYTES);
      map = map.slide(records, node, layout.indexOf(offsetBytes), limit);
    }
    maps.set(slotOf(node.id()), map);
    long inode = node.id();
    long stepBlocks = layout.indexOf(STEP_BYTES);
    for (long limit = due.first() / stepBlocks * stepBlocks + stepBlocks;
        limit <= due.limit();
        limit += stepBlocks) {
      List<StoredBlock.InObject> wanted =
          map.inObjects(Math.max(due.first(), limit - stepBlocks), limit);
      threads.execute(() -> fetch(inode, wanted));
    }
  }

  @Override
  public void close() {
    threads.getQueue().clear();
    threads.shutdown();
  }

  private synchronized @Nullable Due advance(KvInode node, long offsetBytes, int lengthBytes) {
    long inode = node.id();
    Run last = runs.get(slotOf(inode));
    boolean follows = last != null && last.inode() == inode && last.endBytes() == offsetBytes;
    Run run = last != null && follows ? last : new Run(inode, offsetBytes, offsetBytes, 0);
    long end = offsetBytes + lengthBytes;
    long done = end - run.startBytes();
    long ahead = Math.min(node.inode.sizeBytes() - end, Math.min(MAX_AHEAD_BYTES, done));
    long step = Math.max(run.nextStep(), end / STEP_BYTES);
    boolean leads = follows && ahead > 0 && done >= layout.blockBytes();
    long next = leads ? Math.max(step, (end + ahead - 1) / STEP_BYTES + 1) : step;
    runs.put(slotOf(inode), new Run(inode, run.startBytes(), end, next));
    long stepBlocks = layout.indexOf(STEP_BYTES);
    return next == step
        ? null
        : new Due(Math.max(layout.indexOf(end), step * stepBlocks), next * stepBlocks);
  }

  private void forget(BlockLocations map) {
    maps.compareAndSet(slotOf(map.inodeId()), map, null);
  }

  private void fetch(long inode, List<StoredBlock.InObject> wanted) {
    try {
      cache.load(wanted);
    } catch (FxfsException e) {
      LOG.debug("cannot read ahead in inode {}: {}", inode, e.getMessage());
    }
  }

  private static int slotOf(long inode) {
    return Math.floorMod(inode, SLOTS);
  }

  private static Thread newThread(Runnable work) {
    Thread thread = new Thread(work, "fxfs-read-ahead");
    thread.setDaemon(true);
    return thread;
  }
}
