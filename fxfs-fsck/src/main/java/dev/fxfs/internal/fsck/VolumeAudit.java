package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.ReferenceId;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.ClearNames;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Usage;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.List;

/**
 * The names of one volume, or of one bucket. The scan gathers objects, entries and link records
 * into tables sorted by object, and one pass over those finds each object's names.
 */
final class VolumeAudit implements StoreAudit.Rules {
  private static final long ROOT = WellKnown.ROOT_DIRECTORY;
  private static final int MAX_NAME_BYTES = 255;
  private static final ObjectKind[] KINDS = ObjectKind.values();

  private final Audit audit;
  private final Draft tree;
  private final Names names;
  private final QuotaAudit quotas;
  private final BlobAudit blobs;
  private final Reachability reachability;

  /**
   * Id, kind times two plus one if buried, links, and the parent of a directory or else the size.
   */
  private final FactTable objects;

  /** Child, directory, hash and the kind that the entry gives. A dropped one has no directory. */
  private final FactTable entries;

  /** Child, directory and hash. */
  private final FactTable links;

  /** The directory and hash of each entry that stands under the wrong hash. */
  private final FactTable misfiled;

  private boolean hasRoot;
  private boolean hasProjectMember;
  private long lastChild;

  private VolumeAudit(Audit audit, Draft tree) {
    this.audit = audit;
    this.tree = tree;
    names = new Names(tree);
    quotas = new QuotaAudit(tree);
    blobs = new BlobAudit(tree);
    reachability = new Reachability(tree, names, audit.scratch());
    objects = audit.scratch().table(4);
    entries = audit.scratch().table(4);
    links = audit.scratch().table(3);
    misfiled = audit.scratch().table(2);
  }

  static void run(Audit audit, Draft tree) {
    VolumeAudit volume = new VolumeAudit(audit, tree);
    StoreAudit.run(audit, tree, volume);
    volume.finish();
    if (tree.bucketId() == null) {
      tree.buckets().values().forEach(bucket -> run(audit, bucket));
      volume.blobs.finish();
      if (volume.hasProjectMember || volume.quotas.hasProjectLimit()) {
        ProjectAudit.run(tree, audit.scratch());
      }
      volume.quotas.finish();
    }
    tree.source().rest();
  }

  @Override
  public void record(Key key, byte[] value) {
    if (key instanceof Key.Link link) {
      Marker.verify(value);
      links.add(link.objectId(), link.directoryId(), link.nameHash());
    } else if (key instanceof Key.Entry place) {
      EntryRecord entry = EntryRecord.decode(value);
      requireName(entry.name());
      lastChild = Math.max(lastChild, StoreAudit.requireId(entry.child()));
      if (names.hashOf(entry.name()) == place.nameHash()) {
        entries.add(entry.child(), place.directoryId(), place.nameHash(), entry.kind().ordinal());
      } else {
        misfiled.add(place.directoryId(), place.nameHash());
      }
    } else if (tree.bucketId() != null
        || !(quotas.accept(key, value) || blobs.accept(key, value))) {
      throw FxfsException.corrupt(key + " does not belong in a volume");
    }
  }

  @Override
  public void object(long id, ObjectRecord record, boolean buried) {
    hasRoot |= id == ROOT;
    hasProjectMember |= record.project() != 0;
    boolean directory = record.kind() == ObjectKind.DIRECTORY;
    Metadata metadata = record.metadata();
    if (!directory && metadata.parent() != 0) {
      tree.report(Defect.WRONG_PARENT, id, "has a parent but is no directory");
      tree.put(new Key.Node(id), Names.withParent(record, 0).encode());
    }
    long state = record.kind().ordinal() * 2L + (buried ? 1 : 0);
    objects.add(id, state, metadata.links(), directory ? metadata.parent() : record.size());
  }

  @Override
  public Ledger.Use useOf(long id) {
    return Ledger.Use.DATA;
  }

  private void requireName(byte[] name) {
    if (tree.traits().encrypted()) {
      int length = name.length - tree.traits().nameOverheadBytes();
      if ((length < 1 || length > MAX_NAME_BYTES) && !ClearNames.matches(name)) {
        throw FxfsException.corrupt("an encrypted name has an impossible length");
      }
      return;
    }
    BucketId bucket = tree.bucketId();
    if (bucket != null
        && BlobKey.ofName(
                name, new ReferenceId(tree.traits().volume().hashSeed()).prefixOf(bucket.number()))
            == null) {
      throw FxfsException.corrupt("'" + Printable.of(name) + "' is no key of this bucket");
    }
    boolean dots = name.length <= 2;
    for (byte b : name) {
      dots &= b == '.';
      if (b == 0 || b == '/') {
        throw FxfsException.corrupt("the name '" + Printable.of(name) + "' is not allowed");
      }
    }
    if (dots || name.length > MAX_NAME_BYTES) {
      throw FxfsException.corrupt("the name '" + Printable.of(name) + "' is not allowed");
    }
  }

  private void finish() {
    // A bucket that a rollback has emptied has no records at all.
    if (!hasRoot && (tree.bucketId() == null || objects.rows() > 0)) {
      tree.report(Defect.MISSING_OBJECT, ROOT, "is missing, and with it every name at the top");
      names.createDirectory(ROOT, ROOT);
      object(ROOT, tree.object(ROOT), false);
    }
    if (lastChild > tree.usage().lastObjectId()) {
      // Only a dangling entry gets here. Its id may be known outside, so it is never used again.
      tree.put(new Key.Totals(), new Usage(0, 0, lastChild).encode(true));
    }
    refile();
    objects.sort();
    entries.sort();
    links.sort();
    join();
    List.of(objects, entries, links, misfiled).forEach(FactTable::close);
    reachability.finish();
  }

  private void refile() {
    misfiled.sort();
    for (long row = 0; row < misfiled.rows(); row++) {
      long directory = misfiled.get(row, 0);
      EntryRecord entry = names.remove(directory, misfiled.get(row, 1));
      tree.report(Defect.NAME_HASH, directory, entry.name(), "stands under the wrong hash");
      if (names.find(directory, entry.name()) == null) {
        names.add(directory, entry);
        entries.add(entry.child(), directory, names.hashOf(entry.name()), entry.kind().ordinal());
      }
    }
  }

  private void join() {
    long object = 0;
    long entry = 0;
    long link = 0;
    while (true) {
      long id = Math.min(objects.keyAt(object), Math.min(entries.keyAt(entry), links.keyAt(link)));
      if (id == Long.MAX_VALUE) {
        return;
      }
      Rows named = Rows.of(entries, entry, id);
      Rows linked = Rows.of(links, link, id);
      boolean exists = objects.keyAt(object) == id;
      matchLinks(id, named, linked, exists);
      if (exists) {
        judge(object++, named);
      } else {
        for (long row = named.from; row < named.to; row++) {
          drop(row, Defect.DANGLING_ENTRY, "names inode " + id + ", which does not exist");
        }
      }
      entry = named.to;
      link = linked.to;
    }
  }

  /** The rows of one object. */
  private record Rows(long from, long to) {
    static Rows of(FactTable table, long from, long id) {
      long to = from;
      while (table.keyAt(to) == id) {
        to++;
      }
      return new Rows(from, to);
    }
  }

  private void matchLinks(long id, Rows named, Rows linked, boolean exists) {
    long entry = named.from;
    long link = linked.from;
    while (entry < named.to || link < linked.to) {
      int order = entry == named.to ? 1 : link == linked.to ? -1 : compare(entry, link);
      if (order < 0 && exists) {
        tree.report(Defect.LINK_RECORD, id, "has a name without a link record");
        tree.put(new Key.Link(id, entries.get(entry, 1), entries.get(entry, 2)), Marker.encode());
      } else if (order > 0) {
        tree.report(Defect.LINK_RECORD, id, "has a link record without a name");
        tree.delete(new Key.Link(id, links.get(link, 1), links.get(link, 2)));
      }
      entry += order <= 0 ? 1 : 0;
      link += order >= 0 ? 1 : 0;
    }
  }

  private int compare(long entry, long link) {
    int order = Long.compare(entries.get(entry, 1), links.get(link, 1));
    return order != 0 ? order : Long.compare(entries.get(entry, 2), links.get(link, 2));
  }

  private void judge(long object, Rows named) {
    long id = objects.get(object, 0);
    ObjectKind kind = KINDS[(int) objects.get(object, 1) / 2];
    boolean buried = objects.get(object, 1) % 2 == 1;
    long storedLinks = objects.get(object, 2);
    long count = named.to - named.from;
    boolean removed = count == 0 && storedLinks == 0 && id != ROOT;
    if (buried != removed) {
      tree.report(
          Defect.GRAVEYARD_MARKER,
          id,
          buried ? "is buried but in use" : "was removed but not buried");
      tree.put(new Key.Purge(id), buried ? Item.tombstone() : Marker.encode());
    }
    if (removed) {
      return;
    }
    for (long row = named.from; row < named.to; row++) {
      matchKind(row, kind);
    }
    if (count == 0 && id != ROOT) {
      tree.report(
          Defect.ORPHAN,
          id,
          tree.bucketId() == null
              ? "has no name, and belongs in lost+found"
              : "has lost its key, and a repair gives it another");
      reachability.addOrphan(id);
    }
    boolean directory = kind == ObjectKind.DIRECTORY;
    // The scan has counted the links of every directory but an empty one that seemed removed.
    long expected = directory ? Math.max(2, storedLinks) : count;
    if (expected != storedLinks && expected != 0) {
      tree.report(
          Defect.LINK_COUNT, id, "has the link count " + storedLinks + " in place of " + expected);
      tree.update(id, old -> Names.withLinks(old, (int) Math.min(Integer.MAX_VALUE, expected)));
    }
    if (directory) {
      judgeDirectory(id, objects.get(object, 3), named);
    }
    if (!tree.traits().frozen() && tree.bucketId() == null) {
      audit.count(directory, directory ? 0 : objects.get(object, 3));
    }
  }

  private void matchKind(long row, ObjectKind kind) {
    if (entries.get(row, 3) != kind.ordinal()) {
      long directory = entries.get(row, 1);
      EntryRecord entry = names.remove(directory, entries.get(row, 2));
      tree.report(
          Defect.ENTRY_KIND, directory, entry.name(), "says " + entry.kind() + " of a " + kind);
      names.add(directory, new EntryRecord(entry.child(), kind, entry.name()));
    }
  }

  /** A directory keeps one name: the one in the directory that it calls its parent, if any. */
  private void judgeDirectory(long id, long storedParent, Rows named) {
    long kept = id == ROOT || named.from == named.to ? -1 : named.from;
    for (long row = named.from; kept >= 0 && row < named.to; row++) {
      kept = entries.get(row, 1) == storedParent ? row : kept;
    }
    for (long row = named.from; row < named.to; row++) {
      if (row != kept) {
        drop(row, Defect.EXTRA_DIRECTORY_NAME, "is a second name of the directory " + id);
      }
    }
    if (kept >= 0) {
      reachability.addDirectory(id, entries.get(kept, 1), entries.get(kept, 2));
    }
    long parent = id == ROOT ? ROOT : kept < 0 ? storedParent : entries.get(kept, 1);
    if (parent != storedParent) {
      tree.report(
          Defect.WRONG_PARENT, id, "has the parent " + storedParent + " in place of " + parent);
      tree.update(id, old -> Names.withParent(old, parent));
    }
  }

  private void drop(long row, Defect defect, String why) {
    long directory = entries.get(row, 1);
    long hash = entries.get(row, 2);
    tree.report(defect, directory, names.remove(directory, hash).name(), why);
    tree.delete(new Key.Link(entries.get(row, 0), directory, hash));
  }
}
