package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Uploads a mount's objects, and keeps those that a failed transaction is known not to have named.
 * Its next attempt takes such a spare, so a slow upload cannot lose every race. Thread-safe.
 */
final class ObjectUploads {
  /** Spares stay in memory. There is at most one for each thread of a driver that is retrying. */
  private static final int MAX_SPARES = 16;

  /** Further ones are collected once the lease has ended. */
  private static final int MAX_UNWANTED = 4096;

  /** An object that is stored, with the blocks in it. */
  record Upload(
      ObjectId object, long inode, List<byte[]> blocks, List<StoredBlock.InObject> ranges) {
    private boolean holds(List<byte[]> others) {
      return Arrays.deepEquals(blocks.toArray(), others.toArray());
    }
  }

  private final KvStore store;
  private final DataObjects objects;
  private final AtomicLong serials = new AtomicLong();
  private final Queue<ObjectId> unwanted = new ArrayBlockingQueue<>(MAX_UNWANTED);
  private volatile long announcedLease = OwnLease.NONE;

  @GuardedBy("this")
  private final Deque<Upload> spares = new ArrayDeque<>();

  ObjectUploads(KvStore store, DataObjects objects) {
    this.store = store;
    this.objects = objects;
  }

  /** The transaction that names it must guard a fence of the lease. No block is empty. */
  Upload upload(long lease, long inode, List<byte[]> blocks) {
    if (announcedLease != lease) {
      KvRecords.run(
          store, records -> new ObjectTask(lease, 0).write(records, KeyKind.UPLOADER.key(lease)));
      announcedLease = lease;
    }
    ObjectId object = new ObjectId(lease, serials.incrementAndGet());
    ByteBuffer bytes = ByteBuffer.allocate(blocks.stream().mapToInt(block -> block.length).sum());
    List<StoredBlock.InObject> ranges = new ArrayList<>();
    for (byte[] block : blocks) {
      long checksum = Checksums.xxh3(block, 0, block.length);
      ranges.add(new StoredBlock.InObject(object, bytes.position(), block.length, checksum));
      bytes.put(block);
    }
    try {
      objects.put(object, bytes.array());
    } catch (FxfsException e) {
      unwanted.offer(object);
      throw e;
    }
    return new Upload(object, inode, blocks, ranges);
  }

  /**
   * Takes a spare or uploads. Null if an upload for the file has just lost a race and holds other
   * bytes, as when mounts append to one file: the next would fare no better.
   */
  @Nullable Upload uploadUnlessContended(long lease, long inode, List<byte[]> blocks) {
    synchronized (this) {
      boolean contended = false;
      for (Iterator<Upload> each = spares.iterator(); each.hasNext(); ) {
        Upload spare = each.next();
        if (spare.inode() == inode && spare.object().lease() == lease) {
          if (spare.holds(blocks)) {
            each.remove();
            return spare;
          }
          contended = true;
        }
      }
      if (contended) {
        return null;
      }
    }
    return upload(lease, inode, blocks);
  }

  /** Only for an upload that no transaction has named, or still can. */
  synchronized void giveBack(Upload upload) {
    spares.add(upload);
    if (spares.size() > MAX_SPARES) {
      unwanted.offer(spares.remove().object());
    }
  }

  /** As {@link #giveBack}, for an object that will not be wanted again. */
  void discard(ObjectId object) {
    unwanted.offer(object);
  }

  /** One thread at a time. */
  void deleteSpares() {
    synchronized (this) {
      spares.forEach(spare -> unwanted.offer(spare.object()));
      spares.clear();
    }
    for (ObjectId object = unwanted.poll(); object != null; object = unwanted.poll()) {
      try {
        objects.delete(object);
      } catch (FxfsException e) {
        // At the end, where it does not hold up the others.
        unwanted.offer(object);
        throw e;
      }
    }
  }
}
