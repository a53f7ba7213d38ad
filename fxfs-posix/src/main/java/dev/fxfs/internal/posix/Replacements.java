package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.TransactionBody;
import java.time.Clock;
import java.util.List;

/**
 * Variants of the {@link Vfs} calls that create a name, which replace a file of any type or an
 * empty directory that has the name. Each is one transaction, so the name is never missing, and a
 * failure leaves the old file. Thread-safe.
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

  public Inode create(EntryKey entry, FileType type, int permissions, long device, Owner owner) {
    return inPlaceOf(
        entry,
        t -> names.create(t, entry.directory(), entry.name(), type, permissions, device, owner));
  }

  public Inode symlink(EntryKey entry, byte[] target, Owner owner) {
    return inPlaceOf(entry, t -> names.symlink(t, entry.directory(), entry.name(), target, owner));
  }

  public Inode relink(long inode, EntryKey entry) {
    return inPlaceOf(
        entry, t -> names.link(t, inode, entry.directory(), entry.name(), /* mayBeOrphan= */ true));
  }

  /** The two names must differ. */
  public void rename(EntryKey from, EntryKey to) {
    locks.transactChange(
        t -> {
          LinkRules.directoryForUpdate(t, Math.min(from.directory(), to.directory()));
          removeExisting(t, to.directory(), to.name());
          return renames.rename(
              t, from.directory(), from.name(), to.directory(), to.name(), RenameMode.NO_REPLACE);
        });
  }

  /**
   * Like {@link Vfs#rename}, but a whiteout replaces the file under its old name. That is how
   * overlayfs hides a lower layer's file. The mode cannot be EXCHANGE.
   */
  @CanIgnoreReturnValue
  public List<Long> renameLeavingWhiteout(
      EntryKey from, EntryKey to, RenameMode mode, Owner owner) {
    if (mode == RenameMode.EXCHANGE) {
      throw new FxfsException(ErrorCode.INVALID, "an exchange leaves no name for a whiteout");
    }
    return locks.transactChange(
        t -> {
          List<Long> reparented =
              renames.rename(t, from.directory(), from.name(), to.directory(), to.name(), mode);
          // A rename between two names of one file does nothing.
          if (t.lookup(from.directory(), from.name()) == null) {
            names.addWhiteout(t, from.directory(), from.name(), owner);
          }
          return reparented;
        });
  }

  private Inode inPlaceOf(EntryKey entry, TransactionBody<Inode> addName) {
    return locks.transactChange(
        t -> {
          removeExisting(t, entry.directory(), entry.name());
          return addName.run(t);
        });
  }

  /** Unlike an unlink, this does not let the transaction use the space reserved for deletions. */
  private void removeExisting(BackendTransaction transaction, long directoryId, Name name) {
    Inode directory = LinkRules.directoryForUpdate(transaction, directoryId);
    DirectoryEntry entry = transaction.lookup(directoryId, name);
    if (entry != null) {
      Inode old = LinkRules.follow(transaction, entry, /* forUpdate= */ true);
      LinkRules.requireRemovable(old, name, old.isDirectory());
      Timestamp now = Timestamp.now(clock);
      transaction.put(LinkRules.detach(transaction, directory, name, old));
      LinkRules.dropLink(transaction, old, now);
    }
  }
}
