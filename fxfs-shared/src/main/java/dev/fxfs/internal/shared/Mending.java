package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.time.Clock;

/**
 * The changes of one repair. Like a mount, it writes each inode whose entries it changes. Counts
 * that it leaves wrong are found by the next pass.
 */
final class Mending {
  private static final int PRIVATE_FILE = 0600;
  private static final int PRIVATE_DIRECTORY = 0700;

  private final Audit audit;
  private final Records records;
  private final Entries entries;
  private final Timestamp now = Timestamp.now(Clock.systemUTC());

  Mending(Audit audit, Records records) {
    this.audit = audit;
    this.records = records;
    entries = new Entries(records, audit.superblock);
  }

  /** Whether there is anything to rebuild an inode for. */
  static boolean hasContents(Records records, long id) {
    return id == Backend.ROOT || records.hasAny(Scope.BLOCK, id) || records.hasAny(Scope.ENTRY, id);
  }

  /** Writes the inode, and gives it a chore if and only if it needs one. */
  void store(Node node) {
    byte[] chore = Scope.CHORE.key(node.id());
    node.write(records);
    if (!node.hasChore()) {
      records.delete(chore);
    } else if (!records.exists(chore)) {
      records.putNumber(chore, OwnLease.NONE);
    }
  }

  void touch(long id) {
    Node node = audit.node(records, id);
    if (node != null) {
      node.write(records);
    }
  }

  void removeEntry(byte[] key) {
    DirectoryEntry entry = records.getIfWhole(key, in -> Entries.decode(key, in));
    records.delete(key);
    Node directory = audit.node(records, Scope.ENTRY.first(key));
    if (entry != null && directory != null && directory.inode.isDirectory()) {
      count(directory, entry.type(), -1);
    }
  }

  /** Gives the inode a name in lost+found. The caller stores it. */
  void adopt(Node node) {
    Node home = lostAndFound();

    Name name = Name.of("#" + node.id());
    for (int attempt = 1; records.exists(entries.keyOf(home.id(), name)); attempt++) {
      name = Name.of("#" + node.id() + "." + attempt);
    }
    entries.add(home.id(), name, node.id(), node.inode.type());
    count(home, node.inode.type(), 1);
    node.inode =
        node.inode.isDirectory() ? node.inode.withParent(home.id()) : node.inode.withLinks(1);
  }

  void recount(Node node, Tally tally) {
    if (node.inline.length > 0) {
      records.put(Scope.BLOCK.key(node.id(), 0), node.inline);
      node.inline = Records.EMPTY;
    }
    node.blockLimit = Math.max(node.blockLimit, tally.blockLimit);
    node.blocks = tally.blocks;
  }

  /** For a file that has entries. What they lead to goes to lost+found in the next pass. */
  void shedEntries(Node node) {
    records
        .scanKeys(Scope.ENTRY.key(node.id()), Scope.ENTRY.end(node.id()), audit.geometry.stepKeys())
        .forEach(records::delete);
  }

  /**
   * Replaces an inode that is missing or damaged. With neither blocks nor entries it is deleted: an
   * empty file in its place would pass for the real one.
   */
  void rebuild(long id, Tally tally) {
    if (!hasContents(records, id)) {
      records.guard(Scope.INODE.key(id));
      records.delete(Scope.INODE.key(id));
      records.putNumber(Scope.CHORE.key(id), OwnLease.NONE);
      return;
    }
    Node node;
    if (id == Backend.ROOT || records.hasAny(Scope.ENTRY, id)) {
      long parent = tally.name == null ? Backend.ROOT : Scope.ENTRY.first(tally.name);
      node = Node.blank(id, FileType.DIRECTORY, PRIVATE_DIRECTORY, parent, now);
      node.inode = node.inode.withSize(tally.entries, 0).withLinks(2 + (int) tally.subdirectories);
    } else {
      node = Node.blank(id, FileType.REGULAR, PRIVATE_FILE, 0, now);
      node.inode = node.inode.withSize(endOfBlocks(id, tally.blockLimit), 0);
      recount(node, tally);
    }
    node.mayHaveXattrs = true;
    store(node);
  }

  private long endOfBlocks(long id, long limit) {
    if (limit == 0) {
      return 0;
    }
    int blockBytes = audit.geometry.blockBytes();
    byte[] last = records.getIfWhole(Scope.BLOCK.key(id, limit - 1), in -> in.raw(in.remaining()));
    long start = (limit - 1) * blockBytes;
    return start + Math.min(last == null ? blockBytes : last.length, Long.MAX_VALUE - start);
  }

  /** One that others can enter is passed over, as the files may have been private. */
  private Node lostAndFound() {
    Node root = audit.node(records, Backend.ROOT);
    if (root == null || !root.inode.isDirectory()) {
      throw FxfsException.corrupt("the root is not a directory");
    }
    for (int attempt = 0; ; attempt++) {
      Name name = Name.of(attempt == 0 ? "lost+found" : "lost+found." + attempt);
      byte[] key = entries.keyOf(Backend.ROOT, name);
      if (!records.exists(key)) {
        long id = InodeNumbers.take(records, 1);
        entries.add(Backend.ROOT, name, id, FileType.DIRECTORY);
        count(root, FileType.DIRECTORY, 1);
        return Node.blank(id, FileType.DIRECTORY, PRIVATE_DIRECTORY, Backend.ROOT, now);
      }
      DirectoryEntry entry = records.getIfWhole(key, in -> Entries.decode(key, in));
      Node found = entry == null ? null : audit.node(records, entry.inode());
      if (found != null
          && found.inode.isDirectory()
          && found.inode.uid() == 0
          && found.inode.permissions() == PRIVATE_DIRECTORY) {
        return found;
      }
    }
  }

  private void count(Node directory, FileType child, int change) {
    Inode old = directory.inode;
    int links = child == FileType.DIRECTORY ? Math.max(2, old.links() + change) : old.links();
    directory.inode = old.withLinks(links).withSize(Math.max(0, old.sizeBytes() + change), 0);
    directory.write(records);
  }
}
