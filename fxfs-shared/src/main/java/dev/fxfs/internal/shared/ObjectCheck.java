package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.fsck.Defect;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Compares the objects of a file system with the blocks that name them. One thread. */
final class ObjectCheck {
  /** Bounds one reply. */
  private static final int PAGE_BYTES = 4 << 20;

  private final CheckRun run;
  private final DataObjects objects;

  /** The objects that were listed at the start of the pass. */
  private final Map<ObjectId, Long> sizes = new HashMap<>();

  /** The object that was read last. Neighbouring blocks are mostly in the same one. */
  private @Nullable ObjectId loaded;

  private byte @Nullable [] loadedBytes;

  ObjectCheck(CheckRun run, DataObjects objects) {
    this.run = run;
    this.objects = objects;
  }

  /** Starts a pass: lists the objects, and checks their records. */
  void checkUse() {
    objects.forEachPage(sizes::putAll);
    KvRecords snapshot = new KvRecords(run.store.begin());
    Map<ObjectId, Long> references = new HashMap<>();
    Map<ObjectId, ObjectUse> uses = new HashMap<>();
    try {
      scan(
          snapshot,
          KeyKind.BLOCK,
          PAGE_BYTES / run.layout.blockBytes(),
          row -> {
            if (ValueChecksum.decodeIfIntact(row, StoredBlock::decode)
                instanceof StoredBlock.InObject block) {
              references.merge(block.object(), 1L, Long::sum);
            }
          });
      scan(
          snapshot,
          KeyKind.OBJECT,
          KvLimits.MAX_SCAN_ROWS,
          row -> {
            ObjectId object = ObjectId.in(KeyKind.OBJECT, row.key());
            references.putIfAbsent(object, 0L);
            ObjectUse use = ValueChecksum.decodeIfIntact(row, ObjectUse::decode);
            if (use != null) {
              uses.put(object, use);
            }
          });
    } catch (KvConflictException snapshotTooOld) {
      run.report(
          SharedDefect.CHANGED_DURING_CHECK.finding(
              "the cluster discarded its history during the check, so leaked objects were not sought"));
      return;
    }
    references.forEach((object, count) -> checkCount(object, count, uses.get(object)));
    sizes.keySet().stream()
        .filter(object -> !references.containsKey(object))
        .forEach(this::checkLeak);
    checkMarker(references.isEmpty() || !sizes.isEmpty());
  }

  /** The length of a block, or -1 if it or its object is damaged. */
  int lengthOf(KvEntry row, boolean data) {
    StoredBlock block = ValueChecksum.decodeIfIntact(row, StoredBlock::decode);
    if (!(block instanceof StoredBlock.InObject range)) {
      return block == null ? -1 : block.lengthBytes();
    }
    if (!data && sizes.getOrDefault(range.object(), 0L) >= range.endBytes()) {
      return range.lengthBytes();
    }
    if (!range.object().equals(loaded)) {
      loadedBytes = objects.get(range.object(), 0, StoredBlock.MAX_OBJECT_BYTES);
      loaded = range.object();
    }
    byte[] bytes = loadedBytes;
    if ((bytes != null && range.isIntactIn(bytes, 0))
        || !Arrays.equals(
            row.value(), run.store.<byte @Nullable []>transact(kv -> kv.get(row.key())))) {
      // A block that a mount has changed meanwhile may have lost its object to the collector.
      return range.lengthBytes();
    }
    String problem = bytes == null ? " is missing" : " is damaged";
    run.report(
        CheckRun.finding(Defect.BAD_DATA, "the object " + objects.keyOf(range.object()) + problem));
    return -1;
  }

  /** Mounts change a record and the true count alike, so an unchanged record is still as wrong. */
  private void checkCount(ObjectId object, long count, @Nullable ObjectUse seen) {
    if (seen != null && seen.references() == count) {
      return;
    }
    run.confirm(
        SharedDefect.OBJECT_REFERENCES.finding(
            "the object %s is named by %d blocks, and its record %s"
                .formatted(
                    objects.keyOf(object),
                    count,
                    seen == null ? "is lost" : "counts " + seen.references())),
        records -> Objects.equals(ObjectUse.read(records, object), seen),
        records ->
            new ObjectUse(count, 0, /* shared= */ true, 0, 0, 0)
                .write(records, object, OwnLease.NONE));
  }

  private void checkLeak(ObjectId object) {
    List<byte[]> claims =
        List.of(
            object.key(KeyKind.OBJECT),
            object.key(KeyKind.REVIEW),
            KeyKind.UPLOADER.key(object.lease()));
    boolean unclaimed =
        KvRecords.transact(
            run.store,
            records -> {
              claims.forEach(records::prefetch);
              return !MountLease.isAlive(records, object.lease())
                  && claims.stream().noneMatch(records::exists);
            });
    if (unclaimed && objects.get(object, 0, 1) != null) {
      run.confirm(
          SharedDefect.LEAKED_OBJECT.finding("nothing names the object " + objects.keyOf(object)),
          records -> true,
          records -> objects.delete(object));
    }
  }

  /** A marker is not put on a server that has none of the objects, as it may be the wrong one. */
  private void checkMarker(boolean isRightServer) {
    if (objects.hasMarker()) {
      return;
    }
    if (isRightServer) {
      run.confirm(
          CheckRun.finding(Defect.BAD_RECORD, "the marker in the object storage is missing"),
          records -> true,
          records -> objects.putMarker());
    } else {
      run.report(
          CheckRun.finding(
              Defect.BAD_DATA, "the storage has none of the objects; is it the right server?"));
    }
  }

  private static void scan(KvRecords snapshot, KeyKind kind, int rows, Consumer<KvEntry> visitor) {
    List<KvEntry> page = snapshot.scan(kind.key(), kind.end(), rows);
    while (true) {
      page.stream().filter(row -> kind.matches(row.key())).forEach(visitor);
      if (page.size() < rows) {
        return;
      }
      page = snapshot.scan(KvKeys.after(page.get(rows - 1).key()), kind.end(), rows);
    }
  }
}
