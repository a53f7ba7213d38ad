package dev.fxfs.internal.fsck;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.PlaintextNames;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.WellKnown;
import java.nio.charset.StandardCharsets;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Adds and removes directory entries, and updates each directory's size and link count. */
final class DirectoryEditor {

  private final CorrectedTree tree;
  private final long hashSeed;
  private long lostAndFound;

  DirectoryEditor(CorrectedTree tree) {
    this.tree = tree;
    hashSeed = tree.properties().volume().hashSeed();
  }

  static ObjectRecord withLinks(ObjectRecord record, int links) {
    return record.withMetadata(record.metadata().withLinks(links, record.metadata().parent()));
  }

  static ObjectRecord withParent(ObjectRecord record, long parent) {
    return record.withMetadata(record.metadata().withLinks(record.metadata().links(), parent));
  }

  long hashOf(byte[] name) {
    return EntryRecord.hash(hashSeed, name);
  }

  EntryRecord get(long directory, long hash) {
    byte[] value = tree.get(new Key.Entry(directory, hash).encode());
    return EntryRecord.decode(Objects.requireNonNull(value));
  }

  /** The entry that has this name, or another with its hash. */
  @Nullable EntryRecord find(long directory, byte[] name) {
    byte[] value = tree.get(new Key.Entry(directory, hashOf(name)).encode());
    return value == null ? null : EntryRecord.decode(value);
  }

  /** Adds an entry, but not its link record. */
  void add(long directory, EntryRecord entry) {
    tree.put(new Key.Entry(directory, hashOf(entry.name())), entry.encode());
    count(directory, entry, 1);
  }

  /** Removes an entry, but not its link record. */
  @CanIgnoreReturnValue
  EntryRecord remove(long directory, long hash) {
    EntryRecord entry = get(directory, hash);
    tree.delete(new Key.Entry(directory, hash));
    count(directory, entry, -1);
    return entry;
  }

  /** Adds an empty root directory or {@code lost+found}. */
  void createDirectory(long id, long parent) {
    tree.put(
        new Key.Node(id),
        withParent(ObjectChecker.placeholder(ObjectKind.DIRECTORY), parent).encode());
    tree.put(new Key.Totals(), new TreeTotals(1, 0, id).encode(true));
  }

  /** Links an object that has no name into {@code lost+found}. */
  void adopt(long id) {
    // A bucket has no lost+found. There the new name serves as the blob's key.
    long home = tree.bucketId() == null ? lostAndFound() : WellKnown.ROOT_DIRECTORY;
    ObjectRecord record = tree.object(id);
    link(home, "#" + id, id, record.kind());
    boolean directory = record.kind() == ObjectKind.DIRECTORY;
    tree.put(
        new Key.Node(id), (directory ? withParent(record, home) : withLinks(record, 1)).encode());
  }

  private long lostAndFound() {
    long root = WellKnown.ROOT_DIRECTORY;
    String name = tree.properties().encrypted() ? PlaintextNames.DIRECTORY : "lost+found";
    for (int attempt = 0; lostAndFound == 0; attempt++) {
      EntryRecord entry = find(root, numbered(name, attempt));
      if (entry == null) {
        long lastId = tree.usage().lastObjectId();
        lostAndFound = Math.max(WellKnown.FIRST_FREE_ID, lastId + 1);
        createDirectory(lostAndFound, root);
        link(root, name, lostAndFound, ObjectKind.DIRECTORY);
      } else if (entry.kind() == ObjectKind.DIRECTORY && isPrivate(tree.object(entry.child()))) {
        lostAndFound = entry.child();
      }
    }
    return lostAndFound;
  }

  /** An orphan may have been hidden by its directory's mode, and must not become visible. */
  private static boolean isPrivate(ObjectRecord directory) {
    return directory.metadata().uid() == 0 && (directory.metadata().permissions() & 077) == 0;
  }

  private void link(long directory, String wanted, long child, ObjectKind kind) {
    byte[] name = numbered(wanted, 0);
    for (int attempt = 1; find(directory, name) != null; attempt++) {
      name = numbered(wanted, attempt);
    }
    add(directory, new EntryRecord(child, kind, name));
    tree.put(new Key.Link(child, directory, hashOf(name)), Marker.encode());
  }

  private static byte[] numbered(String name, int attempt) {
    return (attempt == 0 ? name : name + "." + attempt).getBytes(StandardCharsets.US_ASCII);
  }

  private void count(long directory, EntryRecord entry, int change) {
    int links = entry.kind() == ObjectKind.DIRECTORY ? change : 0;
    tree.update(
        directory,
        old -> withLinks(old, old.metadata().links() + links).withSize(old.size() + change));
  }
}
