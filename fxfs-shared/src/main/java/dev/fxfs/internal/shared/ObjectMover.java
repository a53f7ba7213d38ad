package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Moves a range of a file into one new object: its blocks that are in the cluster, and those in
 * objects that are small or mostly overwritten. The file's contents do not change. One thread.
 */
final class ObjectMover {
  private static final int GROUP_BYTES = 1 << 20;

  /** Fits one transaction on any cluster. */
  private static final int MAX_GROUP_BLOCKS = 16;

  private record Found(byte[] key, StoredBlock block) {}

  private final MountState mount;
  private final MountObjects shared;

  ObjectMover(MountState mount, MountObjects shared) {
    this.mount = mount;
    this.shared = shared;
  }

  /** How many blocks one pending move stands for. */
  static int groupBlocks(BlockLayout layout) {
    return Math.min(MAX_GROUP_BLOCKS, GROUP_BYTES / layout.blockBytes());
  }

  /**
   * Blocks that change meanwhile are left as their writer made them.
   *
   * @return false if it has to be tried again later
   */
  boolean move(long inode, long firstIndex, int span) {
    long lease = mount.lease.id();
    List<Found> found =
        KvRecords.<@Nullable List<Found>>transact(
            mount.store, records -> choose(records, inode, firstIndex, span));
    if (found == null || found.isEmpty() || lease == OwnLease.NONE) {
      return found != null && found.isEmpty();
    }
    List<Found> readable = new ArrayList<>();
    List<byte[]> contents = new ArrayList<>();
    try {
      shared.cache().load(rangesOf(found));
      for (Found each : found) {
        // A damaged block stays where it is, for fsck to report.
        byte[] bytes =
            ValueChecksum.ifIntact(() -> ObjectBlocks.contentsOf(each.block(), shared.cache()));
        if (bytes != null) {
          readable.add(each);
          contents.add(bytes);
        }
      }
    } catch (KvConflictException overwritten) {
      return false;
    }
    if (readable.isEmpty()) {
      return true;
    }
    ObjectUploads.Upload upload = shared.uploads().upload(lease, inode, contents);
    ObjectUse use = new ObjectUse(0, readable.size(), /* shared= */ false, inode, firstIndex, span);
    boolean isUnnamed = false;
    try {
      isUnnamed = !KvRecords.transact(mount.store, records -> name(records, readable, upload, use));
      return !isUnnamed;
    } catch (FxfsException e) {
      // After any other failure the commit may still arrive.
      isUnnamed = e.code() == ErrorCode.NO_SPACE || e.code() == ErrorCode.BUSY;
      throw e;
    } finally {
      if (isUnnamed) {
        shared.uploads().discard(upload.object());
      }
    }
  }

  /** Null while the file is being truncated. */
  private @Nullable List<Found> choose(KvRecords records, long inode, long firstIndex, int span) {
    KvInode node = KvInode.readIfIntact(records, inode, mount.layout);
    if (node == null || node.truncating) {
      return node == null ? List.of() : null;
    }
    List<Found> all = new ArrayList<>();
    byte[] end = KeyKind.BLOCK.key(inode, firstIndex + span);
    for (KvEntry row : records.scan(KeyKind.BLOCK.key(inode, firstIndex), end, Math.max(1, span))) {
      StoredBlock block = ValueChecksum.decodeIfIntact(row, StoredBlock::decode);
      if (block != null && block.lengthBytes() > 0) {
        all.add(new Found(row.key(), block));
      }
    }
    rangesOf(all).forEach(range -> records.prefetch(range.object().key(KeyKind.OBJECT)));
    List<Found> chosen = new ArrayList<>();
    boolean isDue = false;
    for (Found each : all) {
      boolean due = node.inode.sizeBytes() > ObjectBlocks.SMALL_FILE_BYTES;
      boolean small = false;
      if (each.block() instanceof StoredBlock.InObject range) {
        ObjectUse use = ObjectUse.read(records, range.object());
        due = use != null && use.isMostlyUnused();
        small = use != null && !use.shared() && use.blocks() * 2 < groupBlocks(mount.layout);
      }
      if (due || small) {
        chosen.add(each);
      }
      isDue |= due;
    }
    return isDue ? chosen : List.of();
  }

  private boolean name(
      KvRecords records, List<Found> found, ObjectUploads.Upload upload, ObjectUse use) {
    long lease = upload.object().lease();
    byte[] fence = mount.lease.nextFence(lease);
    found.forEach(each -> records.prefetch(each.key()));
    if (!records.exists(fence)) {
      return false;
    }
    records.guard(fence);
    List<Integer> unchanged = new ArrayList<>();
    for (int i = 0; i < found.size(); i++) {
      StoredBlock now = records.getIfIntact(found.get(i).key(), StoredBlock::decode);
      if (now != null && Arrays.equals(now.encode(), found.get(i).block().encode())) {
        unchanged.add(i);
      }
    }
    if (unchanged.isEmpty()) {
      return false;
    }
    // A move makes room in a cluster that is nearly full.
    records.useReserve();
    new ObjectBlocks(mount, shared, records, () -> lease)
        .release(unchanged.stream().map(i -> found.get(i).key()).toList());
    unchanged.forEach(i -> records.put(found.get(i).key(), upload.ranges().get(i).encode()));
    new ObjectUse(
            unchanged.size(), use.blocks(), use.shared(), use.inode(), use.firstIndex(), use.span())
        .write(records, upload.object(), lease);
    return true;
  }

  private static List<StoredBlock.InObject> rangesOf(List<Found> found) {
    return found.stream()
        .map(Found::block)
        .filter(StoredBlock.InObject.class::isInstance)
        .map(StoredBlock.InObject.class::cast)
        .toList();
  }
}
