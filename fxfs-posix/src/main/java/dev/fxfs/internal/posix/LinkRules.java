package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;

/** The checks and the link counting that all changes to a directory share. */
final class LinkRules {
  /** The count is an int. If it wrapped, it could reach zero while the file still had names. */
  static final int MAX_LINKS = Integer.MAX_VALUE;

  private LinkRules() {}

  static Inode requireDirectory(Inode inode) {
    if (!inode.isDirectory()) {
      throw new FxfsException(
          ErrorCode.NOT_DIRECTORY, "inode " + inode.id() + " is not a directory");
    }
    return inode;
  }

  /** Locks a directory for changing its entries. Throws NOT_FOUND if it has been removed. */
  static Inode directoryForUpdate(BackendTransaction transaction, long id) {
    Inode directory = requireDirectory(transaction.forUpdate(id));
    if (directory.links() == 0) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "directory " + id + " has been removed");
    }
    return directory;
  }

  static DirectoryEntry requireEntry(BackendTransaction transaction, long directory, Name name) {
    DirectoryEntry entry = transaction.lookup(directory, name);
    if (entry == null) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "'" + name + "' does not exist");
    }
    return entry;
  }

  /**
   * Reads an entry's inode. A missing inode is reported as corruption and not as NOT_FOUND, or a
   * backup program would take the file for deleted.
   */
  static Inode follow(BackendTransaction transaction, DirectoryEntry entry, boolean forUpdate) {
    try {
      return forUpdate ? transaction.forUpdate(entry.inode()) : transaction.peek(entry.inode());
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NOT_FOUND) {
        throw e;
      }
      // The message omits the name, which may be from an encrypted volume and would be logged.
      throw FxfsException.corrupt("a name leads to inode " + entry.inode() + ", which is missing");
    }
  }

  static void requireFree(BackendTransaction transaction, long directory, Name name) {
    if (transaction.lookup(directory, name) != null) {
      throw new FxfsException(ErrorCode.EXISTS, "'" + name + "' already exists");
    }
  }

  /**
   * Throws unless {@code rmdir} (if {@code asDirectory}) or {@code unlink} may remove the inode.
   */
  static void requireRemovable(Inode inode, Name name, boolean asDirectory) {
    if (inode.isDirectory() != asDirectory) {
      throw asDirectory
          ? new FxfsException(ErrorCode.NOT_DIRECTORY, "'" + name + "' is not a directory")
          : new FxfsException(ErrorCode.IS_DIRECTORY, "'" + name + "' is a directory");
    }
    if (asDirectory && inode.sizeBytes() != 0) {
      throw new FxfsException(ErrorCode.NOT_EMPTY, "'" + name + "' is not empty");
    }
  }

  static Inode withOneMoreLink(Inode inode) {
    if (inode.links() == MAX_LINKS) {
      throw new FxfsException(
          ErrorCode.TOO_MANY_LINKS, "inode " + inode.id() + " cannot have more links");
    }
    return inode.withLinks(inode.links() + 1);
  }

  /** Adds an entry, and returns the directory with its new counts for the caller to put. */
  static Inode attach(BackendTransaction transaction, Inode directory, Name name, Inode child) {
    FlagRules.requireMutable(directory);
    Inode counted = child.isDirectory() ? withOneMoreLink(directory) : directory;
    transaction.addEntry(directory.id(), name, child.id(), child.type());
    return counted.withSize(directory.sizeBytes() + 1, directory.allocatedBytes());
  }

  /** Removes an entry, and returns the directory with its new counts for the caller to put. */
  static Inode detach(BackendTransaction transaction, Inode directory, Name name, Inode child) {
    FlagRules.requireUnprotected(directory);
    FlagRules.requireUnprotected(child);
    Inode counted = child.isDirectory() ? directory.withLinks(directory.links() - 1) : directory;
    transaction.removeEntry(directory.id(), name, child.id());
    return counted.withSize(directory.sizeBytes() - 1, directory.allocatedBytes());
  }

  /** Puts an inode with one link fewer, and makes it an orphan if that was the last. */
  static void dropLink(BackendTransaction transaction, Inode inode, Timestamp now) {
    int links = inode.isDirectory() ? 0 : inode.links() - 1;
    transaction.put(inode.withLinks(links).changedAt(now));
    if (links == 0) {
      transaction.orphan(inode.id());
    }
  }
}
