package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.time.Clock;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Moves, replaces and swaps names. */
final class RenameRules {
  private final Clock clock;

  RenameRules(Clock clock) {
    this.clock = clock;
  }

  /** Returns the directories whose parent has changed. */
  List<Long> rename(
      BackendTransaction transaction,
      long from,
      Name fromName,
      long to,
      Name toName,
      RenameMode mode) {
    transaction.prefetchEntry(from, fromName);
    transaction.prefetchEntry(to, toName);
    // Locking in ascending order saves a back end that takes locks from rerunning the work.
    LinkRules.directoryForUpdate(transaction, Math.min(from, to));
    LinkRules.directoryForUpdate(transaction, Math.max(from, to));
    DirectoryEntry source = LinkRules.requireEntry(transaction, from, fromName);
    DirectoryEntry target = findTarget(transaction, to, toName, mode);
    if (target != null && target.inode() == source.inode()) {
      return List.of();
    }
    if (from != to) {
      requireOutside(transaction, to, source);
      if (target != null && mode == RenameMode.EXCHANGE) {
        requireOutside(transaction, from, target);
      }
    }
    Inode moved = LinkRules.follow(transaction, source, /* forUpdate= */ true);
    Inode displaced =
        target == null ? null : LinkRules.follow(transaction, target, /* forUpdate= */ true);
    if (displaced != null && mode == RenameMode.REPLACE) {
      LinkRules.requireRemovable(displaced, toName, moved.isDirectory());
      transaction.freesSpace();
    }

    Timestamp now = Timestamp.now(clock);
    List<Long> reparented = new ArrayList<>(2);
    detach(transaction, from, fromName, moved, now);
    if (displaced != null) {
      detach(transaction, to, toName, displaced, now);
      if (mode == RenameMode.EXCHANGE) {
        attach(transaction, from, fromName, displaced, now);
        if (from != to && displaced.isDirectory()) {
          reparented.add(displaced.id());
        }
      } else {
        LinkRules.dropLink(transaction, displaced, now);
      }
    }
    attach(transaction, to, toName, moved, now);
    if (from != to && moved.isDirectory()) {
      reparented.add(moved.id());
    }
    return reparented;
  }

  private static @Nullable DirectoryEntry findTarget(
      BackendTransaction transaction, long directory, Name name, RenameMode mode) {
    return switch (mode) {
      case REPLACE -> transaction.lookup(directory, name);
      case EXCHANGE -> LinkRules.requireEntry(transaction, directory, name);
      case NO_REPLACE -> {
        LinkRules.requireFree(transaction, directory, name);
        yield null;
      }
    };
  }

  /** Refuses to move a directory to a destination that is itself or lies beneath it. */
  private static void requireOutside(
      BackendTransaction transaction, long destination, DirectoryEntry moved) {
    if (moved.type() != FileType.DIRECTORY) {
      return;
    }
    transaction.lockRenames();
    // Corrupt parent ids may form a cycle. Brent's algorithm finds it in constant space.
    long mark = 0;
    long ancestor = destination;
    for (long steps = 1; ancestor != Backend.ROOT; steps++) {
      if (ancestor == moved.inode()) {
        throw new FxfsException(
            ErrorCode.INVALID, "'" + moved.name() + "' cannot be moved into itself");
      }
      if (ancestor == mark) {
        throw FxfsException.corrupt("directory " + ancestor + " is its own ancestor");
      }
      if (Long.bitCount(steps) == 1) {
        mark = ancestor;
      }
      ancestor = transaction.peek(ancestor).parent();
    }
  }

  // detach and attach reread the directory, because both names may be in the same one.

  private static void detach(
      BackendTransaction transaction, long directory, Name name, Inode child, Timestamp now) {
    transaction.put(
        LinkRules.detach(transaction, transaction.forUpdate(directory), name, child)
            .modifiedAt(now));
  }

  private static void attach(
      BackendTransaction transaction, long directory, Name name, Inode child, Timestamp now) {
    transaction.put((child.isDirectory() ? child.withParent(directory) : child).changedAt(now));
    transaction.put(
        LinkRules.attach(transaction, transaction.forUpdate(directory), name, child)
            .modifiedAt(now));
  }
}
