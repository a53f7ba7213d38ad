package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.Work;
import java.time.Clock;

/**
 * The calls of {@link Vfs} that give a name, for a name that may be taken by a file of any type or
 * by an empty directory. Each is one transaction, so the name is never missing, and a failure
 * leaves what was there. Thread-safe.
 */
public final class Replacements {
  private final Clock clock;
  private final FileLocks locks;
  private final NameRules names;
  private final RenameRules renames;

  Replacements(Clock clock, FileLocks locks, NameRules names, RenameRules renames) {
    this.clock = clock;
    this.locks = locks;
    this.names = names;
    this.renames = renames;
  }

  public Inode create(
      long directory, Name name, FileType type, int permissions, long device, Owner owner) {
    return inPlaceOf(
        directory, name, t -> names.create(t, directory, name, type, permissions, device, owner));
  }

  public Inode symlink(long directory, Name name, byte[] target, Owner owner) {
    return inPlaceOf(directory, name, t -> names.symlink(t, directory, name, target, owner));
  }

  public Inode relink(long inode, long directory, Name name) {
    return inPlaceOf(
        directory, name, t -> names.link(t, inode, directory, name, /* mayRevive= */ true));
  }

  /** The two names must differ. */
  public void rename(long fromDirectory, Name fromName, long toDirectory, Name toName) {
    locks.transactChange(
        t -> {
          Links.directoryForUpdate(t, Math.min(fromDirectory, toDirectory));
          vacate(t, toDirectory, toName);
          return renames.rename(
              t, fromDirectory, fromName, toDirectory, toName, RenameMode.NO_REPLACE);
        });
  }

  private Inode inPlaceOf(long directory, Name name, Work<Inode> naming) {
    return locks.transactChange(
        t -> {
          vacate(t, directory, name);
          return naming.run(t);
        });
  }

  /** Unlike a removal, this does not let the transaction draw on the reserve. */
  private void vacate(BackendTransaction transaction, long directoryId, Name name) {
    Inode directory = Links.directoryForUpdate(transaction, directoryId);
    DirectoryEntry entry = transaction.lookup(directoryId, name);
    if (entry != null) {
      Inode old = Links.follow(transaction, entry, /* forUpdate= */ true);
      Links.requireRemovable(old, name, old.isDirectory());
      Timestamp now = Timestamp.now(clock);
      transaction.put(Links.detach(transaction, directory, name, old));
      Links.dropLink(transaction, old, now);
    }
  }
}
