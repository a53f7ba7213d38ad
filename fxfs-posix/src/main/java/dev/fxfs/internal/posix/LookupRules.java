package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.ToIntFunction;

/**
 * Looks up and lists names. The lock on a directory keeps its children from being deleted before
 * their references are taken.
 */
final class LookupRules {
  private LookupRules() {}

  static Optional<Inode> lookup(BackendTransaction transaction, long directory, Name name) {
    transaction.prefetchEntry(directory, name);
    LinkRules.requireDirectory(transaction.forShare(directory));
    DirectoryEntry entry = transaction.lookup(directory, name);
    return entry == null ? Optional.empty() : Optional.of(retain(transaction, entry));
  }

  static Inode lookupId(BackendTransaction transaction, long id) {
    Inode inode = named(transaction, id);
    transaction.retain(id);
    return inode;
  }

  static Inode lookupParent(BackendTransaction transaction, long directory) {
    return lookupId(
        transaction, LinkRules.requireDirectory(named(transaction, directory)).parent());
  }

  /** An inode without a name may be half deleted. The id comes from a client, and may be any. */
  private static Inode named(BackendTransaction transaction, long id) {
    Inode inode = id < Backend.ROOT ? null : transaction.forShare(id);
    if (inode == null || inode.links() == 0) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "inode " + id + " has been removed");
    }
    return inode;
  }

  static List<DirectoryEntry> list(
      BackendTransaction transaction, long directory, long afterCookie, int maxEntries) {
    Inode inode = LinkRules.requireDirectory(transaction.forShare(directory));
    if (inode.sizeBytes() == 0 || maxEntries <= 0) {
      return List.of();
    }
    return transaction.list(directory, afterCookie, maxEntries);
  }

  /** Takes a reference for each entry, in order, while their total cost is within the budget. */
  static List<ListedInode> listWithinBudget(
      BackendTransaction transaction,
      long directory,
      long afterCookie,
      int maxEntries,
      int budget,
      ToIntFunction<Name> cost) {
    List<DirectoryEntry> found =
        list(transaction, directory, afterCookie, Math.max(maxEntries, maxEntries + 1));
    List<DirectoryEntry> entries =
        found.subList(0, Math.max(0, Math.min(maxEntries, found.size())));
    List<ListedInode> listed = new ArrayList<>(entries.size());
    transaction.prefetchInodes(entries.stream().map(DirectoryEntry::inode).toList());
    long spent = 0;
    for (DirectoryEntry entry : entries) {
      spent += cost.applyAsInt(entry.name());
      if (spent > budget) {
        break;
      }
      DirectoryEntry next = listed.size() + 1 < found.size() ? found.get(listed.size() + 1) : null;
      listed.add(new ListedInode(entry, retain(transaction, entry), next));
    }
    return listed;
  }

  private static Inode retain(BackendTransaction transaction, DirectoryEntry entry) {
    Inode inode = LinkRules.follow(transaction, entry, /* forUpdate= */ false);
    transaction.retain(entry.inode());
    return inode;
  }
}
