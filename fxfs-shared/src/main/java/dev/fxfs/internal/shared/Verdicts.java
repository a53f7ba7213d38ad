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

/** Compares inodes with what was counted for them. A repair mends one thing of each in a pass. */
final class Verdicts {
  /** Ends the walk of a directory that hangs beneath a loop. A longer loop is not found. */
  private static final int MAX_DEPTH = 1 << 16;

  private record Suspicion(Defect defect, String problem, BiConsumer<Mending, Node> mend) {}

  private final Audit audit;
  private final Census census;
  private final Map<Long, Tally> tallies;
  private final Ancestry ancestry;

  Verdicts(Audit audit, Census census, Map<Long, Tally> tallies) {
    this.audit = audit;
    this.census = census;
    this.tallies = tallies;
    ancestry = new Ancestry(audit);
  }

  void judge(long id, Tally tally) {
    Node seen = tally.node;
    if (seen == null) {
      judgeAbsent(id, tally);
      return;
    }
    Predicate<Records> unchanged =
        records -> {
          Node now = audit.node(records, id);
          return now != null && now.revision == seen.revision;
        };
    if (tally.damagedBlocks > 0) {
      String count = " has " + tally.damagedBlocks + " damaged blocks, the first being block ";
      reportLoss(tally, "inode " + id + count + tally.firstDamagedBlock);
    }
    if (tally.blocks < seen.blocks) {
      if (!Records.transact(audit.store, unchanged::test)) {
        census.moving++;
        return;
      }
      reportLoss(tally, "inode " + id + " has lost " + (seen.blocks - tally.blocks) + " blocks");
    }
    for (Suspicion each : suspicions(seen, tally)) {
      long repairs = audit.repairs();
      if (!audit.confirm(
          Audit.finding(each.defect(), "inode " + id + " " + each.problem()),
          each.defect() == Defect.DIRECTORY_LOOP
              ? unchanged.and(records -> leadsLoop(id, at -> ancestry.parentIn(records, at)))
              : unchanged,
          records -> {
            Mending mending = new Mending(audit, records);
            Node node = requireNonNull(audit.node(records, id));
            each.mend().accept(mending, node);
            mending.store(node);
          })) {
        census.moving++;
        return;
      }
      if (audit.repairs() > repairs) {
        return;
      }
    }
  }

  private List<Suspicion> suspicions(Node seen, Tally tally) {
    List<Suspicion> found = new ArrayList<>();
    suspectContents(seen, tally, found);
    if (seen.inode.isDirectory()) {
      suspectDirectory(seen.inode, tally, found);
    } else if (tally.names > 0 && tally.names != seen.inode.links()) {
      found.add(wrongLinks(seen.inode, tally.names));
    }
    if (tally.names == 0 && seen.inode.links() > 0 && seen.id() != Backend.ROOT) {
      found.add(
          new Suspicion(Defect.ORPHAN, "has no name, and belongs in lost+found", Mending::adopt));
    } else if (tally.names == 0 && seen.hasChore() && !tally.hasChore) {
      found.add(new Suspicion(Defect.GRAVEYARD_MARKER, "would never be deleted", (to, node) -> {}));
    } else if (seen.cutting && !tally.hasChore) {
      found.add(new Suspicion(Defect.TRIM_MARKER, "would never be cut", (to, node) -> {}));
    }
    return found;
  }

  private static void suspectContents(Node seen, Tally tally, List<Suspicion> found) {
    if (tally.blocks > seen.blocks || tally.blockLimit > seen.blockLimit) {
      found.add(
          new Suspicion(
              Defect.BLOCK_COUNT,
              "has blocks that it does not count",
              (mending, node) -> mending.recount(node, tally)));
    }
    if (!seen.cutting && !seen.inode.isDirectory() && tally.dataEnd > seen.inode.sizeBytes()) {
      found.add(
          new Suspicion(
              Defect.DATA_PAST_END,
              "has data past its end",
              (mending, node) -> node.inode = node.inode.withSize(tally.dataEnd, 0)));
    }
    if (tally.hasXattrs && !seen.mayHaveXattrs) {
      found.add(
          new Suspicion(
              Defect.OBJECT_FLAGS,
              "hides its extended attributes",
              (mending, node) -> node.mayHaveXattrs = true));
    }
    if (tally.entries > 0 && !seen.inode.isDirectory()) {
      found.add(
          new Suspicion(
              Defect.ENTRY_KIND, "has entries, but is no directory", Mending::shedEntries));
    }
  }

  private void suspectDirectory(Inode seen, Tally tally, List<Suspicion> found) {
    boolean isRoot = seen.id() == Backend.ROOT;
    boolean isRemoved = seen.links() == 0 && tally.names == 0 && tally.entries == 0 && !isRoot;
    if (tally.entries != seen.sizeBytes()) {
      found.add(
          new Suspicion(
              Defect.DIRECTORY_SIZE,
              "counts " + seen.sizeBytes() + " entries, and has " + tally.entries,
              (mending, node) -> node.inode = node.inode.withSize(tally.entries, 0)));
    }
    if (!isRemoved && seen.links() != 2 + tally.subdirectories) {
      found.add(wrongLinks(seen, 2 + tally.subdirectories));
    }
    byte[] name = tally.name;
    if (name == null) {
      return;
    }
    if (!tally.namedByParent && !isRoot) {
      found.add(
          new Suspicion(
              Defect.WRONG_PARENT,
              "is not in the directory that it takes for its parent",
              (mending, node) -> node.inode = node.inode.withParent(Scope.ENTRY.first(name))));
    } else if (tally.names > 1 || isRoot) {
      found.add(
          new Suspicion(
              Defect.EXTRA_DIRECTORY_NAME,
              "is a directory with a name too many",
              (mending, node) -> mending.removeEntry(name)));
    } else if (leadsLoop(seen.id(), this::parentAsSeen)) {
      found.add(
          new Suspicion(
              Defect.DIRECTORY_LOOP,
              "lies inside itself, and belongs in lost+found",
              (mending, node) -> {
                mending.removeEntry(name);
                mending.adopt(node);
              }));
    }
  }

  private static Suspicion wrongLinks(Inode seen, long links) {
    return new Suspicion(
        Defect.LINK_COUNT,
        "counts " + seen.links() + " links, and has " + links,
        (mending, node) -> node.inode = node.inode.withLinks((int) links));
  }

  /** Whether the directory is its own ancestor, and has the highest id in that loop. */
  private static boolean leadsLoop(long id, UnaryOperator<Long> parentOf) {
    long at = parentOf.apply(id);
    for (int depth = 0; depth < MAX_DEPTH && at > Backend.ROOT && at < id; depth++) {
      at = parentOf.apply(at);
    }
    return at == id;
  }

  private long parentAsSeen(long id) {
    Tally tally = tallies.get(id);
    return tally != null && tally.node != null ? tally.node.inode.parent() : ancestry.parentOf(id);
  }

  private void judgeAbsent(long id, Tally tally) {
    byte[] key = Scope.INODE.key(id);
    boolean damaged =
        audit.confirm(
            ancestry.locate(
                Audit.finding(Defect.BAD_RECORD, "inode " + id + " is damaged"), tally.name),
            records -> records.exists(key) && audit.node(records, id) == null,
            records -> new Mending(audit, records).rebuild(id, tally));
    if (!damaged) {
      audit.confirm(
          Audit.finding(
              Defect.MISSING_OBJECT, "inode " + id + " is missing, but parts of it remain"),
          records ->
              !records.exists(key)
                  && !records.exists(Scope.CHORE.key(id))
                  && (Mending.hasContents(records, id) || records.hasAny(Scope.XATTR, id)),
          records -> new Mending(audit, records).rebuild(id, tally));
    }
  }

  private void reportLoss(Tally tally, String message) {
    audit.report(ancestry.locate(Audit.finding(Defect.BAD_DATA, message), tally.name));
  }
}
