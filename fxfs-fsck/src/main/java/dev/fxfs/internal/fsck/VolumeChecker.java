package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fsck.scratch.SpillableTable;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.ReferenceId;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.PlaintextNames;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import java.util.List;

/**
 * Checks the directory structure of one volume or bucket. The scan puts objects, entries and link
 * records into tables sorted by object, and a merge join of those finds each object's names.
 */
final class VolumeChecker implements StoreChecker.Rules {
  private static final long ROOT = WellKnown.ROOT_DIRECTORY;
  private static final int MAX_NAME_BYTES = 255;
  private static final ObjectKind[] KINDS = ObjectKind.values();

  private final DeviceCheck check;
  private final CorrectedTree tree;
  private final DirectoryEditor names;
  private final QuotaChecker quotas;
  private final BlobChecker blobs;
  private final Reachability reachability;

  /**
   * Columns: id, twice the kind plus one if in the graveyard, link count, and a directory's parent
   * or another object's size.
   */
  private final SpillableTable objects;

  /** Columns: child, directory, name hash, and the kind that the entry gives. */
  private final SpillableTable entries;

  /** Columns: child, directory, name hash. */
  private final SpillableTable links;

  /** The directory and stored hash of each entry whose name has another hash. */
  private final SpillableTable wrongHashes;

  private boolean hasRoot;
  private boolean hasProjectMember;
  private long lastChild;

  private VolumeChecker(DeviceCheck check, CorrectedTree tree) {
    this.check = check;
    this.tree = tree;
    names = new DirectoryEditor(tree);
    quotas = new QuotaChecker(tree);
    blobs = new BlobChecker(tree);
    reachability = new Reachability(tree, names, check.scratch());
    objects = check.scratch().table(4);
    entries = check.scratch().table(4);
    links = check.scratch().table(3);
    wrongHashes = check.scratch().table(2);
  }

  static void run(DeviceCheck check, CorrectedTree tree) {
    VolumeChecker volume = new VolumeChecker(check, tree);
    StoreChecker.run(check, tree, volume);
    volume.finish();
    if (tree.bucketId() == null) {
      tree.buckets().values().forEach(bucket -> run(check, bucket));
      volume.blobs.finish();
      if (volume.hasProjectMember || volume.quotas.hasProjectLimit()) {
        ProjectChecker.run(tree, check.scratch());
      }
      volume.quotas.finish();
    }
    tree.source().releaseMemory();
  }

  @Override
  public void record(Key key, byte[] value) {
    if (key instanceof Key.Link link) {
      Marker.verify(value);
      links.add(link.objectId(), link.directoryId(), link.nameHash());
    } else if (key instanceof Key.Entry place) {
      EntryRecord entry = EntryRecord.decode(value);
      requireName(entry.name());
      lastChild = Math.max(lastChild, StoreChecker.requireId(entry.child()));
      if (names.hashOf(entry.name()) == place.nameHash()) {
        entries.add(entry.child(), place.directoryId(), place.nameHash(), entry.kind().ordinal());
      } else {
        wrongHashes.add(place.directoryId(), place.nameHash());
      }
    } else if (tree.bucketId() != null
        || !(quotas.accept(key, value) || blobs.accept(key, value))) {
      throw FxfsException.corrupt(key + " does not belong in a volume");
    }
  }

  @Override
  public void object(long id, ObjectRecord record, boolean inGraveyard) {
    hasRoot |= id == ROOT;
    hasProjectMember |= record.project() != 0;
    boolean directory = record.kind() == ObjectKind.DIRECTORY;
    Metadata metadata = record.metadata();
    if (!directory && metadata.parent() != 0) {
      tree.report(Defect.WRONG_PARENT, id, "has a parent but is no directory");
      tree.put(new Key.Node(id), DirectoryEditor.withParent(record, 0).encode());
    }
    long state = record.kind().ordinal() * 2L + (inGraveyard ? 1 : 0);
    objects.add(id, state, metadata.links(), directory ? metadata.parent() : record.size());
  }

  @Override
  public BlockUsage.Use useOf(long id) {
    return BlockUsage.Use.DATA;
  }

  private void requireName(byte[] name) {
    if (tree.properties().encrypted()) {
      int length = name.length - tree.properties().nameOverheadBytes();
      if ((length < 1 || length > MAX_NAME_BYTES) && !PlaintextNames.matches(name)) {
        throw FxfsException.corrupt("an encrypted name has an impossible length");
      }
      return;
    }
    BucketId bucket = tree.bucketId();
    if (bucket != null
        && BlobKey.ofName(
                name,
                new ReferenceId(tree.properties().volume().hashSeed()).prefixOf(bucket.number()))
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
      tree.put(new Key.Totals(), new TreeTotals(0, 0, lastChild).encode(true));
    }
    rehashEntries();
    objects.sort();
    entries.sort();
    links.sort();
    join();
    List.of(objects, entries, links, wrongHashes).forEach(SpillableTable::close);
    reachability.finish();
  }

  private void rehashEntries() {
    wrongHashes.sort();
    for (long row = 0; row < wrongHashes.rows(); row++) {
      long directory = wrongHashes.get(row, 0);
      EntryRecord entry = names.remove(directory, wrongHashes.get(row, 1));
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
        checkObject(object++, named);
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
    static Rows of(SpillableTable table, long from, long id) {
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

  private void checkObject(long object, Rows named) {
    long id = objects.get(object, 0);
    ObjectKind kind = KINDS[(int) objects.get(object, 1) / 2];
    boolean inGraveyard = objects.get(object, 1) % 2 == 1;
    long storedLinks = objects.get(object, 2);
    long count = named.to - named.from;
    boolean removed = count == 0 && storedLinks == 0 && id != ROOT;
    if (inGraveyard != removed) {
      tree.report(
          Defect.GRAVEYARD_MARKER,
          id,
          inGraveyard ? "is buried but in use" : "was removed but not buried");
      tree.put(new Key.Purge(id), inGraveyard ? Item.tombstone() : Marker.encode());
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
    // The scan has corrected each directory's link count, unless it is empty and has a count of 0.
    long expected = directory ? Math.max(2, storedLinks) : count;
    if (expected != storedLinks && expected != 0) {
      tree.report(
          Defect.LINK_COUNT, id, "has the link count " + storedLinks + " in place of " + expected);
      tree.update(
          id, old -> DirectoryEditor.withLinks(old, (int) Math.min(Integer.MAX_VALUE, expected)));
    }
    if (directory) {
      checkDirectory(id, objects.get(object, 3), named);
    }
    if (!tree.properties().snapshot() && tree.bucketId() == null) {
      check.count(directory, directory ? 0 : objects.get(object, 3));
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

  /** Keeps one name of a directory, and prefers the one in the parent that its record names. */
  private void checkDirectory(long id, long storedParent, Rows named) {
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
      tree.update(id, old -> DirectoryEditor.withParent(old, parent));
    }
  }

  private void drop(long row, Defect defect, String why) {
    long directory = entries.get(row, 1);
    long hash = entries.get(row, 2);
    tree.report(defect, directory, names.remove(directory, hash).name(), why);
    tree.delete(new Key.Link(entries.get(row, 0), directory, hash));
  }
}
