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
 * The changes of one repair transaction. Like a mount, it writes each inode whose entries it
 * changes. The next pass finds any counts that it leaves wrong.
 */
final class SharedRepair {
  private static final int PRIVATE_FILE = 0600;
  private static final int PRIVATE_DIRECTORY = 0700;

  private final CheckRun run;
  private final KvRecords records;
  private final Dirents entries;
  private final Timestamp now = Timestamp.now(Clock.systemUTC());

  SharedRepair(CheckRun run, KvRecords records) {
    this.run = run;
    this.records = records;
    entries = new Dirents(records, run.superblock);
  }

  /** Whether the inode is worth rebuilding: it is the root, or has blocks or entries. */
  static boolean hasContents(KvRecords records, long id) {
    return id == Backend.ROOT
        || records.hasAny(KeyKind.BLOCK, id)
        || records.hasAny(KeyKind.ENTRY, id);
  }

  /** Writes the inode, and gives it a pending cleanup if and only if it needs one. */
  void store(KvInode node) {
    byte[] cleanup = KeyKind.CLEANUP.key(node.id());
    node.write(records);
    if (!node.needsCleanup()) {
      records.delete(cleanup);
    } else if (!records.exists(cleanup)) {
      records.putNumber(cleanup, OwnLease.NONE);
    }
  }

  void touch(long id) {
    KvInode node = run.node(records, id);
    if (node != null) {
      node.write(records);
    }
  }

  void removeEntry(byte[] key) {
    DirectoryEntry entry = Dirents.readIfIntact(records, key);
    records.delete(key);
    KvInode directory = run.node(records, KeyKind.ENTRY.first(key));
    if (entry != null && directory != null && directory.inode.isDirectory()) {
      count(directory, entry.type(), -1);
    }
  }

  /** Gives the inode a name in lost+found. The caller stores it. */
  void moveToLostAndFound(KvInode node) {
    KvInode parent = lostAndFound();

    Name name = Name.of("#" + node.id());
    for (int attempt = 1; records.exists(entries.keyOf(parent.id(), name)); attempt++) {
      name = Name.of("#" + node.id() + "." + attempt);
    }
    entries.add(parent.id(), name, node.id(), node.inode.type());
    count(parent, node.inode.type(), 1);
    node.inode =
        node.inode.isDirectory() ? node.inode.withParent(parent.id()) : node.inode.withLinks(1);
  }

  void recount(KvInode node, InodeCounts counts) {
    if (node.inline.length > 0) {
      records.put(
          KeyKind.BLOCK.key(node.id(), 0),
          run.objects == null ? node.inline : new StoredBlock.InCluster(node.inline).encode());
      node.inline = KvRecords.EMPTY;
    }
    node.blockLimit = Math.max(node.blockLimit, counts.blockLimit);
    node.blocks = counts.blocks;
  }

  /** Deletes a non-directory's entries. The next pass moves their inodes to lost+found. */
  void deleteEntries(KvInode node) {
    records
        .scanKeys(KeyKind.ENTRY.key(node.id()), KeyKind.ENTRY.end(node.id()), run.layout.stepKeys())
        .forEach(records::delete);
  }

  /**
   * Replaces an inode that is missing or damaged. With neither blocks nor entries it is deleted: an
   * empty file in its place would be mistaken for the real one.
   */
  void rebuild(long id, InodeCounts counts) {
    if (!hasContents(records, id)) {
      records.guard(KeyKind.INODE.key(id));
      records.delete(KeyKind.INODE.key(id));
      records.putNumber(KeyKind.CLEANUP.key(id), OwnLease.NONE);
      return;
    }
    KvInode node;
    if (id == Backend.ROOT || records.hasAny(KeyKind.ENTRY, id)) {
      long parent = counts.name == null ? Backend.ROOT : KeyKind.ENTRY.first(counts.name);
      node = KvInode.blank(id, FileType.DIRECTORY, PRIVATE_DIRECTORY, parent, now);
      node.inode =
          node.inode.withSize(counts.entries, 0).withLinks(2 + (int) counts.subdirectories);
    } else {
      node = KvInode.blank(id, FileType.REGULAR, PRIVATE_FILE, 0, now);
      node.inode = node.inode.withSize(endOfBlocks(id, counts.blockLimit), 0);
      recount(node, counts);
    }
    node.mayHaveXattrs = true;
    store(node);
  }

  private long endOfBlocks(long id, long limit) {
    if (limit == 0) {
      return 0;
    }
    int blockBytes = run.layout.blockBytes();
    int length =
        records.getOrElse(
            KeyKind.BLOCK.key(id, limit - 1),
            in ->
                run.objects == null
                    ? in.raw(in.remaining()).length
                    : StoredBlock.decode(in).lengthBytes(),
            blockBytes);
    long start = (limit - 1) * blockBytes;
    return start + Math.min(length, Long.MAX_VALUE - start);
  }

  /** Skips a lost+found that others can enter, since the lost files may have been private. */
  private KvInode lostAndFound() {
    KvInode root = run.node(records, Backend.ROOT);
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
        return KvInode.blank(id, FileType.DIRECTORY, PRIVATE_DIRECTORY, Backend.ROOT, now);
      }
      DirectoryEntry entry = Dirents.readIfIntact(records, key);
      KvInode found = entry == null ? null : run.node(records, entry.inode());
      if (found != null
          && found.inode.isDirectory()
          && found.inode.uid() == 0
          && found.inode.permissions() == PRIVATE_DIRECTORY) {
        return found;
      }
    }
  }

  private void count(KvInode directory, FileType child, int change) {
    Inode old = directory.inode;
    int links = child == FileType.DIRECTORY ? Math.max(2, old.links() + change) : old.links();
    directory.inode = old.withLinks(links).withSize(Math.max(0, old.sizeBytes() + change), 0);
    directory.write(records);
  }
}
