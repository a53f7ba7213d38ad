package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongSupplier;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * The blocks of a file system with object storage.
 *
 * <ol>
 *   <li>An object is stored before a transaction names it, and the first that does guards a fence
 *       of the lease in the object's name. So once that lease has ended, an object without a record
 *       stays unnamed, however slow its writer is.
 *   <li>A block that may exist is read before it is changed. That finds the reference to drop, and
 *       conflicts with a move in the background, which does not write the inode.
 * </ol>
 */
final class ObjectBlocks implements BlockValues {
  /** A shorter write goes to the cluster, which answers sooner. */
  static final int MIN_UPLOAD_BYTES = 128 << 10;

  /** A file up to this size stays in the cluster. */
  static final int SMALL_FILE_BYTES = 64 << 10;

  private final MountState mount;
  private final MountObjects shared;
  private final KvRecords records;
  private final LongSupplier fencedLease;

  /** The uploads that this transaction names, until its commit may have been sent. */
  private final List<ObjectUploads.Upload> uploads = new ArrayList<>();

  /** A {@link BlockLocations} holds only for what is committed. */
  private boolean changesBlocks;

  ObjectBlocks(MountState mount, MountObjects shared, KvRecords records, LongSupplier fencedLease) {
    this.mount = mount;
    this.shared = shared;
    this.records = records;
    this.fencedLease = fencedLease;
  }

  @Override
  public @Nullable ByteBuffer get(byte[] key) {
    StoredBlock block = records.get(key, StoredBlock::decode);
    return block == null ? null : ByteBuffer.wrap(contentsOf(block, shared.cache()));
  }

  static byte[] contentsOf(StoredBlock block, ObjectCache cache) {
    return block instanceof StoredBlock.InObject range
        ? cache.get(range)
        : ((StoredBlock.InCluster) block).bytes();
  }

  @Override
  public boolean isKnown(long inode, long offsetBytes) {
    return shared.readAhead().expects(inode, offsetBytes);
  }

  @Override
  public boolean readKnown(KvInode node, long offsetBytes, ByteBuffer into) {
    int lengthBytes = into.remaining();
    if (changesBlocks || !shared.readAhead().read(node, offsetBytes, into)) {
      return false;
    }
    shared.readAhead().noteRead(records, node, offsetBytes, lengthBytes);
    return true;
  }

  @Override
  public void willRead(KvInode node, long offsetBytes, int lengthBytes) {
    long limit = Math.min(node.blockLimit, mount.layout.blocksFor(offsetBytes + lengthBytes));
    List<StoredBlock.InObject> wanted =
        rangesOf(keys(node, mount.layout.indexOf(offsetBytes), limit));
    if (!wanted.isEmpty() && !changesBlocks) {
      shared.readAhead().noteRead(records, node, offsetBytes, lengthBytes);
    }
    shared.cache().load(wanted);
  }

  @Override
  public boolean uploads(int newBytes) {
    return newBytes >= Math.min(MIN_UPLOAD_BYTES, mount.layout.maxWriteBytes());
  }

  @Override
  public void put(KvInode node, long firstIndex, List<byte[]> blocks, int newBytes) {
    int count = blocks.size();
    release(keys(node, firstIndex, Math.min(node.blockLimit, firstIndex + count)));
    ObjectUploads.Upload upload =
        uploads(newBytes)
            ? shared.uploads().uploadUnlessContended(fencedLease.getAsLong(), node.id(), blocks)
            : null;
    if (upload == null) {
      for (int i = 0; i < count; i++) {
        putInCluster(node, firstIndex + i, blocks.get(i));
      }
      return;
    }
    uploads.add(upload);
    for (int i = 0; i < count; i++) {
      records.put(KeyKind.BLOCK.key(node.id(), firstIndex + i), upload.ranges().get(i).encode());
    }
    new ObjectUse(count, count, /* shared= */ false, node.id(), firstIndex, count)
        .write(records, upload.object(), mount.lease.id());
    if (blocks.get(count - 1).length < mount.layout.blockBytes()) {
      // The next write is likely to complete this block.
      shared.cache().put(upload.ranges().get(count - 1), blocks.get(count - 1));
    }
  }

  @Override
  public void delete(List<byte[]> keys) {
    if (release(keys)) {
      records.useReserve();
    }
    keys.forEach(records::delete);
  }

  @Override
  public int countShareable(KvInode node, long firstIndex, int max) {
    List<byte[]> keys = keys(node, firstIndex, Math.min(node.blockLimit, firstIndex + max));
    keys.forEach(records::prefetch);
    return (int)
        keys.stream()
            .takeWhile(key -> records.get(key, StoredBlock::decode) instanceof StoredBlock.InObject)
            .count();
  }

  @Override
  public void share(KvInode source, long sourceIndex, KvInode target, long targetIndex, int count) {
    List<StoredBlock.InObject> ranges = rangesOf(keys(source, sourceIndex, sourceIndex + count));
    countReferences(ranges, 1);
    release(keys(target, targetIndex, Math.min(target.blockLimit, targetIndex + ranges.size())));
    for (int i = 0; i < ranges.size(); i++) {
      records.put(KeyKind.BLOCK.key(target.id(), targetIndex + i), ranges.get(i).encode());
    }
  }

  @Override
  public void commit(Runnable commit) {
    List<ObjectUploads.Upload> named = List.copyOf(uploads);
    uploads.clear();
    try {
      commit.run();
    } catch (KvConflictException | NotReadyException notApplied) {
      uploads.addAll(named);
      throw notApplied;
    } catch (FxfsException e) {
      if (e.code() == ErrorCode.NO_SPACE) {
        uploads.addAll(named);
      }
      throw e;
    }
  }

  @Override
  public void close() {
    uploads.forEach(shared.uploads()::giveBack);
    uploads.clear();
  }

  /** Drops the references of blocks that are about to change. Returns whether they had any. */
  @CanIgnoreReturnValue
  boolean release(List<byte[]> keys) {
    changesBlocks = true;
    List<StoredBlock.InObject> ranges = rangesOf(keys);
    countReferences(ranges, -1);
    return !ranges.isEmpty();
  }

  private void putInCluster(KvInode node, long index, byte[] bytes) {
    records.put(KeyKind.BLOCK.key(node.id(), index), new StoredBlock.InCluster(bytes).encode());
    long end = index * mount.layout.blockBytes() + bytes.length;
    if (bytes.length > 0 && Math.max(end, node.inode.sizeBytes()) > SMALL_FILE_BYTES) {
      long first = index - index % ObjectMover.groupBlocks(mount.layout);
      new ObjectTask(mount.lease.id(), node.revision)
          .write(records, KeyKind.MOVE.key(node.id(), first));
    }
  }

  private void countReferences(List<StoredBlock.InObject> ranges, long each) {
    Map<ObjectId, Long> changes = new HashMap<>();
    ranges.forEach(range -> changes.merge(range.object(), each, Long::sum));
    changes.keySet().forEach(object -> records.prefetch(object.key(KeyKind.OBJECT)));
    changes.forEach(
        (object, change) -> {
          ObjectUse use = ObjectUse.read(records, object);
          if (use != null) {
            use.plus(change).write(records, object, mount.lease.id());
          } else if (change > 0) {
            throw FxfsException.corrupt(
                KeyKind.describe(object.key(KeyKind.OBJECT)) + " is missing or damaged");
          }
        });
  }

  /** Leaves out damaged blocks, so that they can be replaced. A repair corrects the counts. */
  private List<StoredBlock.InObject> rangesOf(List<byte[]> keys) {
    keys.forEach(records::prefetch);
    List<StoredBlock.InObject> ranges = new ArrayList<>();
    for (byte[] key : keys) {
      if (records.getIfIntact(key, StoredBlock::decode) instanceof StoredBlock.InObject range) {
        ranges.add(range);
      }
    }
    return ranges;
  }

  private static List<byte[]> keys(KvInode node, long first, long limit) {
    return LongStream.range(first, limit).mapToObj(at -> KeyKind.BLOCK.key(node.id(), at)).toList();
  }
}
