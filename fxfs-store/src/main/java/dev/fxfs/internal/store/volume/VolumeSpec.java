package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Tree;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * What a new volume starts with.
 *
 * @param key makes it encrypted
 * @param rootUid with {@code rootGid}, owns its root directory
 */
public record VolumeSpec(
    String name,
    Compression compression,
    Limit limit,
    @Nullable WrappedKey key,
    int rootUid,
    int rootGid) {
  private static final int ROOT_PERMISSIONS = 0755;

  /** Adds a volume's first records to the empty {@code tree}, which is in the forest. */
  @CanIgnoreReturnValue
  public VolumeRecord create(
      Transaction transaction,
      ObjectStore root,
      Tree tree,
      BlockDevice device,
      long hashSeed,
      Instant instant) {
    long keyObject = key == null ? 0 : KeySlots.create(transaction, device, root, key);
    VolumeRecord record =
        new VolumeRecord(name, hashSeed).withSettings(compression, limit).as(name, keyObject);
    transaction.put(root.tree(), new Key.Child(tree.id()).encode(), Manifest.EMPTY.encode());
    transaction.put(root.tree(), new Key.Volume(tree.id()).encode(), record.encode());
    root.keepId(transaction, tree.id());
    Time now = Time.of(instant);
    long self = WellKnown.ROOT_DIRECTORY;
    Metadata metadata =
        new Metadata(ROOT_PERMISSIONS, rootUid, rootGid, 2, self, 0, now, now, now, now);
    new ObjectStore(tree)
        .put(transaction, self, null, ObjectRecord.empty(ObjectKind.DIRECTORY, metadata));
    return record;
  }
}
