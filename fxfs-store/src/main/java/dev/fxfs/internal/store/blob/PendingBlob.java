package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.node.ExtentMap;
import dev.fxfs.internal.store.node.FileContents;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Transactions;
import dev.fxfs.internal.store.volume.Volume;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** An object that is being filled with a blob. It is in the graveyard until named. One thread. */
final class PendingBlob {
  /** 4 MiB, in whole units. It bounds a step's journal record however scattered the blocks are. */
  private static final int MOVE_BLOCKS = 1024;

  /** 128 MiB. This bounds replay, which verifies all data that was moved since the last sync. */
  private static final int MOVE_BLOCKS_PER_SYNC = 32 * MOVE_BLOCKS;

  /** No user has the id -1, so a staged blob counts against nobody's quota. */
  private static final ObjectRecord EMPTY =
      ObjectRecord.empty(ObjectKind.FILE, Metadata.untimed(0, -1, -1, 0, 0, 0));

  private final Volume volume;
  private final Transactions transactions;

  /** Null for an object that is staged in the volume's main tree. */
  private final @Nullable BlobDirectory directory;

  private final @Nullable BucketStore bucket;

  private final ObjectStore store;
  private final FileContents contents;
  private final long id;

  /** Null until the first transaction, and once the object is no longer ours to delete. */
  private @Nullable ObjectRecord record;

  PendingBlob(Volume volume, @Nullable BlobDirectory directory) {
    this.volume = volume;
    transactions = volume.transactions();
    this.directory = directory;
    bucket = directory == null ? null : directory.bucket();
    store = bucket == null ? volume.objects() : bucket.objects();
    contents = bucket == null ? volume.directContents() : bucket.contents();
    id = volume.objects().newObjectId();
  }

  long size() {
    return record == null ? 0 : record.size();
  }

  /** Adds at most {@link FileContents#MAX_WRITE_BYTES}. */
  void append(ByteBuffer bytes) {
    transactions.run(
        transaction ->
            change(transaction, old -> contents.write(transaction, id, old, old.size(), bytes)));
    if (bytes.limit() == PieceReader.BYTES) {
      // The device writes while later pieces are read, which shortens the put's final sync.
      volume.startSync();
    }
  }

  /** Takes over the extents of a staged object that has no inline data. No data is copied. */
  void takeFrom(PendingBlob staged) {
    long blocks = BlockDevice.blocksFor(staged.size());
    for (long block = 0; block < blocks; block += MOVE_BLOCKS) {
      if (block > 0 && block % MOVE_BLOCKS_PER_SYNC == 0) {
        volume.sync();
      }
      long from = block;
      long to = Math.min(blocks, from + MOVE_BLOCKS);
      transactions.run(transaction -> move(transaction, staged, from, to));
    }
  }

  /** Makes it the blob with this key, as {@link BlobDirectory#link} does. */
  void link(BlobKey key, boolean byContent) {
    BlobDirectory target = Objects.requireNonNull(directory);
    BlobDirectory.Named old =
        transactions.<BlobDirectory.@Nullable Named>call(
            transaction -> {
              transaction.onCommit(() -> record = null);
              return target.link(transaction, key, id, byContent);
            });
    if (old != null) {
      target.bucket().deleteBuried(old.objectId());
    }
  }

  /** Deletes the object unless it was given a name. */
  void deleteIfUnnamed() {
    if (record != null && bucket != null) {
      bucket.deleteBuried(id);
    } else if (record != null) {
      volume.deleteBuried(id);
    }
    record = null;
  }

  /**
   * Snapshots see this as a clone and a delete: the new references get the current epoch, and the
   * old ones are dropped.
   */
  private void move(Transaction transaction, PendingBlob staged, long from, long to) {
    staged.change(
        transaction,
        source -> {
          ExtentMap map = staged.store.extents(transaction, staged.id);
          List<Extent> extents = map.lookup(from, to);
          extents.forEach(extent -> transaction.space().share(extent.deviceRange()));
          long size = Math.min(source.size(), to * BlockDevice.BLOCK_BYTES);
          change(
              transaction,
              old ->
                  old.plusBlocks(store.extents(transaction, id).replace(extents, true))
                      .with(ObjectFlag.PACKED, source.has(ObjectFlag.PACKED))
                      .withSize(size));
          return source.plusBlocks(map.replace(List.of(Extent.hole(from, to)), false));
        });
  }

  private void change(Transaction transaction, UnaryOperator<ObjectRecord> change) {
    ObjectRecord old = record;
    if (old == null && directory != null) {
      directory.create(transaction);
      volume.objects().keepId(transaction, id);
    }
    if (old == null) {
      (bucket == null ? volume.graveyard() : bucket.graveyard()).bury(transaction, id);
    }
    transaction.lock(store.tree(), id, true);
    ObjectRecord changed = change.apply(old == null ? EMPTY : old);
    store.put(transaction, id, old, changed);
    transaction.onCommit(() -> record = changed);
  }
}
