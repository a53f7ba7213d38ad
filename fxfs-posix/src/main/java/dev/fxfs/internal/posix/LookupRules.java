package dev.fxfs.internal.posix;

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

  static List<DirectoryEntry> list(
      BackendTransaction transaction, long directory, long afterCookie, int maxEntries) {
    Inode inode = LinkRules.requireDirectory(transaction.forShare(directory));
    if (inode.sizeBytes() == 0 || maxEntries <= 0) {
      return List.of();
    }
    return transaction.list(directory, afterCookie, maxEntries);
  }

  /** Takes a reference for each entry, in order, while their total cost is within the budget. */
  static List<ListedInode> retainWithinBudget(
      BackendTransaction transaction,
      List<DirectoryEntry> entries,
      int budget,
      ToIntFunction<Name> cost) {
    List<ListedInode> listed = new ArrayList<>(entries.size());
    transaction.prefetchInodes(entries.stream().map(DirectoryEntry::inode).toList());
    long spent = 0;
    for (DirectoryEntry entry : entries) {
      spent += cost.applyAsInt(entry.name());
      if (spent > budget) {
        break;
      }
      listed.add(new ListedInode(entry, retain(transaction, entry)));
    }
    return listed;
  }

  private static Inode retain(BackendTransaction transaction, DirectoryEntry entry) {
    Inode inode = LinkRules.follow(transaction, entry, /* forUpdate= */ false);
    transaction.retain(entry.inode());
    return inode;
  }
}
