package dev.fxfs.internal.shared;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.Inode;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;

/** Compares inodes with what was counted for them. A pass repairs one defect in each inode. */
final class InodeCountCheck {
  /** Ends the walk up from a directory that lies below a loop. A longer loop is not found. */
  private static final int MAX_DEPTH = 1 << 16;

  private record Candidate(Defect defect, String problem, BiConsumer<SharedRepair, KvInode> fix) {}

  private final CheckRun run;
  private final PassTotals totals;
  private final Map<Long, InodeCounts> countsById;
  private final ParentLookup parents;
  private final List<Candidate> candidates = new ArrayList<>();

  InodeCountCheck(CheckRun run, PassTotals totals, Map<Long, InodeCounts> countsById) {
    this.run = run;
    this.totals = totals;
    this.countsById = countsById;
    parents = new ParentLookup(run);
  }

  void check(long id, InodeCounts counts) {
    KvInode seen = counts.node;
    if (seen == null) {
      checkAbsent(id, counts);
      return;
    }
    Predicate<KvRecords> unchanged =
        records -> {
          KvInode now = run.node(records, id);
          return now != null && now.revision == seen.revision;
        };
    if (counts.damagedBlocks > 0) {
      String count = " has " + counts.damagedBlocks + " damaged blocks, the first being block ";
      reportLoss(counts, "inode " + id + count + counts.firstDamagedBlock);
    }
    if (counts.blocks < seen.blocks) {
      if (!KvRecords.transact(run.store, unchanged::test)) {
        totals.changedInodes++;
        return;
      }
      reportLoss(counts, "inode " + id + " has lost " + (seen.blocks - counts.blocks) + " blocks");
    }
    findCandidates(seen, counts);
    for (Candidate each : candidates) {
      long repairs = run.repairs();
      if (!run.confirm(
          CheckRun.finding(each.defect(), "inode " + id + " " + each.problem()),
          each.defect() == Defect.DIRECTORY_LOOP
              ? unchanged.and(records -> isHighestInLoop(id, at -> parents.parentIn(records, at)))
              : unchanged,
          records -> {
            SharedRepair repair = new SharedRepair(run, records);
            KvInode node = requireNonNull(run.node(records, id));
            each.fix().accept(repair, node);
            repair.store(node);
          })) {
        totals.changedInodes++;
        return;
      }
      if (run.repairs() > repairs) {
        return;
      }
    }
  }

  private void findCandidates(KvInode seen, InodeCounts counts) {
    candidates.clear();
    compareContents(seen, counts);
    if (seen.inode.isDirectory()) {
      compareDirectory(seen.inode, counts);
    } else if (counts.names > 0 && counts.names != seen.inode.links()) {
      suspectLinks(seen.inode, counts.names);
    }
    if (counts.names == 0 && seen.inode.links() > 0 && seen.id() != Backend.ROOT) {
      suspect(
          Defect.ORPHAN,
          "has no name, and belongs in lost+found",
          SharedRepair::moveToLostAndFound);
    } else if (counts.names == 0 && seen.needsCleanup() && !counts.hasCleanup) {
      suspect(Defect.GRAVEYARD_MARKER, "would never be deleted", (to, node) -> {});
    } else if (seen.truncating && !counts.hasCleanup) {
      suspect(Defect.TRIM_MARKER, "would never be cut", (to, node) -> {});
    }
  }

  private void compareContents(KvInode seen, InodeCounts counts) {
    if (counts.blocks > seen.blocks || counts.blockLimit > seen.blockLimit) {
      suspect(
          Defect.BLOCK_COUNT,
          "has blocks that it does not count",
          (repair, node) -> repair.recount(node, counts));
    }
    if (!seen.truncating && !seen.inode.isDirectory() && counts.dataEnd > seen.inode.sizeBytes()) {
      suspect(
          Defect.DATA_PAST_END,
          "has data past its end",
          (repair, node) -> node.inode = node.inode.withSize(counts.dataEnd, 0));
    }
    if (counts.hasXattrs && !seen.mayHaveXattrs) {
      suspect(
          Defect.OBJECT_FLAGS,
          "hides its extended attributes",
          (repair, node) -> node.mayHaveXattrs = true);
    }
    if (counts.entries > 0 && !seen.inode.isDirectory()) {
      suspect(Defect.ENTRY_KIND, "has entries, but is no directory", SharedRepair::deleteEntries);
    }
  }

  private void compareDirectory(Inode seen, InodeCounts counts) {
    boolean isRoot = seen.id() == Backend.ROOT;
    boolean isRemoved = seen.links() == 0 && counts.names == 0 && counts.entries == 0 && !isRoot;
    if (counts.entries != seen.sizeBytes()) {
      suspect(
          Defect.DIRECTORY_SIZE,
          "counts " + seen.sizeBytes() + " entries, and has " + counts.entries,
          (repair, node) -> node.inode = node.inode.withSize(counts.entries, 0));
    }
    if (!isRemoved && seen.links() != 2 + counts.subdirectories) {
      suspectLinks(seen, 2 + counts.subdirectories);
    }
    byte[] name = counts.name;
    if (name == null) {
      return;
    }
    if (!counts.namedByParent && !isRoot) {
      suspect(
          Defect.WRONG_PARENT,
          "is not in the directory that it takes for its parent",
          (repair, node) -> node.inode = node.inode.withParent(KeyKind.ENTRY.first(name)));
    } else if (counts.names > 1 || isRoot) {
      suspect(
          Defect.EXTRA_DIRECTORY_NAME,
          "is a directory with a name too many",
          (repair, node) -> repair.removeEntry(name));
    } else if (isHighestInLoop(seen.id(), this::parentAsSeen)) {
      suspect(
          Defect.DIRECTORY_LOOP,
          "lies inside itself, and belongs in lost+found",
          (repair, node) -> {
            repair.removeEntry(name);
            repair.moveToLostAndFound(node);
          });
    }
  }

  private void suspect(Defect defect, String problem, BiConsumer<SharedRepair, KvInode> fix) {
    candidates.add(new Candidate(defect, problem, fix));
  }

  private void suspectLinks(Inode seen, long links) {
    suspect(
        Defect.LINK_COUNT,
        "counts " + seen.links() + " links, and has " + links,
        (repair, node) -> node.inode = node.inode.withLinks((int) links));
  }

  /** Whether the directory is its own ancestor, and has the highest id in that loop. */
  private static boolean isHighestInLoop(long id, UnaryOperator<Long> parentOf) {
    long at = parentOf.apply(id);
    for (int depth = 0; depth < MAX_DEPTH && at > Backend.ROOT && at < id; depth++) {
      at = parentOf.apply(at);
    }
    return at == id;
  }

  private long parentAsSeen(long id) {
    InodeCounts counts = countsById.get(id);
    return counts != null && counts.node != null
        ? counts.node.inode.parent()
        : parents.parentOf(id);
  }

  private void checkAbsent(long id, InodeCounts counts) {
    byte[] key = KeyKind.INODE.key(id);
    boolean damaged =
        run.confirm(
            parents.addPath(
                CheckRun.finding(Defect.BAD_RECORD, "inode " + id + " is damaged"), counts.name),
            records -> records.exists(key) && run.node(records, id) == null,
            records -> new SharedRepair(run, records).rebuild(id, counts));
    if (!damaged) {
      run.confirm(
          CheckRun.finding(
              Defect.MISSING_OBJECT, "inode " + id + " is missing, but parts of it remain"),
          records ->
              !records.exists(key)
                  && !records.exists(KeyKind.CLEANUP.key(id))
                  && (SharedRepair.hasContents(records, id) || records.hasAny(KeyKind.XATTR, id)),
          records -> new SharedRepair(run, records).rebuild(id, counts));
    }
  }

  private void reportLoss(InodeCounts counts, String message) {
    run.report(parents.addPath(CheckRun.finding(Defect.BAD_DATA, message), counts.name));
  }
}
