package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Deletes what the mount of an ended lease uploaded and did not get to name. One thread.
 *
 * <p>Such an object has no record, but neither has one whose record is lost. So if there are any,
 * all blocks are read first, a part in each round. No block can come to name an object without a
 * record, so the parts need no common snapshot.
 */
final class UnnamedUploads {
  private static final Logger LOG = LoggerFactory.getLogger(UnnamedUploads.class);

  /** Bounds one reply. */
  private static final int PAGE_BYTES = 4 << 20;

  /** About a second's work, after which the other tasks get their turn. */
  private static final int PAGES_PER_STEP = 256;

  private final MountState mount;
  private final DataObjects objects;

  /** Unless records are lost, these are the few uploads that were under way or had failed. */
  private final Set<ObjectId> candidates = new HashSet<>();

  private byte @Nullable [] nextBlock = KeyKind.BLOCK.key();

  /** Lists the lease's objects. */
  UnnamedUploads(MountState mount, DataObjects objects, long lease) {
    this.mount = mount;
    this.objects = objects;
    objects.forEachPageOf(lease, page -> candidates.addAll(withoutKeys(page.keySet())));
    // Another mount may have deleted one since it was listed.
    candidates.removeIf(object -> objects.get(object, 0, 1) == null);
  }

  /** Returns whether it has finished. */
  boolean advance(BooleanSupplier stop) {
    for (int pages = 0; nextBlock != null && !candidates.isEmpty(); pages++) {
      if (pages == PAGES_PER_STEP || stop.getAsBoolean()) {
        return false;
      }
      nextBlock = keepThoseNamed(nextBlock);
    }
    // A repair may have restored a record meanwhile.
    withoutKeys(candidates).forEach(objects::delete);
    return true;
  }

  /** Reads one page of blocks. Returns where the next starts, or null after the last. */
  private byte @Nullable [] keepThoseNamed(byte[] from) {
    int rows = PAGE_BYTES / mount.layout.blockBytes();
    List<KvEntry> page = mount.store.transact(kv -> kv.scan(from, KeyKind.BLOCK.end(), rows));
    for (KvEntry row : page) {
      if (ValueChecksum.decodeIfIntact(row, StoredBlock::decode)
              instanceof StoredBlock.InObject block
          && candidates.remove(block.object())) {
        LOG.warn(
            "{}: the record of the object {} is lost; run 'fxfs fsck -y'",
            mount.store.url(),
            objects.keyOf(block.object()));
      }
    }
    return page.size() < rows ? null : KvKeys.after(page.get(rows - 1).key());
  }

  /** Those that have neither a record nor a review. */
  private List<ObjectId> withoutKeys(Set<ObjectId> some) {
    List<KeyKind> kinds = List.of(KeyKind.OBJECT, KeyKind.REVIEW);
    return KvRecords.transact(
        mount.store,
        records -> {
          some.forEach(object -> kinds.forEach(kind -> records.prefetch(object.key(kind))));
          return some.stream()
              .filter(object -> kinds.stream().noneMatch(kind -> records.exists(object.key(kind))))
              .toList();
        });
  }
}
