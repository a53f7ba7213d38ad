package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.CacheWatches;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.TransactionBody;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Opens and writes regular files for a client that shares its back end. An open file outlives its
 * last name, whichever client removes that name. Each system call is one transaction, since other
 * clients may act between two, and each costs a round trip. Thread-safe.
 */
public final class OpenFiles {
  private static final XattrName CAPABILITIES = XattrName.of("security.capability");

  private final DataSteps steps;
  private final Backend backend;
  private final FileLocks locks;
  private final NameRules names;
  private final AttributeRules attributes;
  private final DataRules data;

  OpenFiles(
      DataSteps steps,
      Backend backend,
      FileLocks locks,
      NameRules names,
      AttributeRules attributes,
      DataRules data) {
    this.steps = steps;
    this.backend = backend;
    this.locks = locks;
    this.names = names;
    this.attributes = attributes;
    this.data = data;
  }

  /** The caller has checked permissions. Takes no reference. */
  public Inode open(long inode, OpenMode mode) {
    TransactionBody<Inode> work = t -> open(t, inode, mode);
    return mode.truncate() ? locks.transactChange(work) : backend.transact(work);
  }

  /** Undoes one open. */
  public void release(long inode) {
    backend.release(inode);
  }

  /** Like {@link Vfs#create}, and opens the file. */
  public Inode create(long directory, Name name, int permissions, Owner owner) {
    return locks.transactChange(t -> create(t, directory, name, permissions, owner));
  }

  /**
   * Like {@link #create}, but opens an existing regular file if the caller owns it and its mode
   * allows the access. For the owner, groups and ACLs do not matter. Any other file gives EXISTS,
   * so that the caller can check its permissions.
   */
  public Inode createOrOpen(
      long directory, Name name, int permissions, Owner owner, OpenMode mode) {
    return locks.transactChange(
        t -> {
          t.prefetchEntry(directory, name);
          LinkRules.directoryForUpdate(t, directory);
          DirectoryEntry entry = t.lookup(directory, name);
          if (entry == null || !ownerMayOpen(LinkRules.follow(t, entry, true), owner, mode)) {
            return create(t, directory, name, permissions, owner);
          }
          t.retain(entry.inode());
          return open(t, entry.inode(), mode);
        });
  }

  /** Like {@link Vfs#createUnnamed}, and opens the file. */
  public Inode createUnnamed(long directory, int permissions, Owner owner) {
    return locks.transactChange(
        t -> opened(t, names.createUnnamed(t, directory, permissions, owner)));
  }

  /** Like {@link Vfs#write}. Also removes the file's capabilities and, if asked, set-id bits. */
  public int write(long inode, long offsetBytes, ByteBuffer from, boolean dropSetIds) {
    return write(inode, offsetBytes, from, dropSetIds, /* onlyOverZeros= */ false);
  }

  /**
   * Like {@link #write}, at the current end of the file. Data that fits in one transaction is not
   * interleaved with other appends.
   */
  public int append(long inode, ByteBuffer from, boolean dropSetIds) {
    return steps.write(
        from,
        done ->
            t -> {
              Inode file = dropPrivileges(t, inode, from, dropSetIds);
              return data.write(t, file, file.sizeBytes(), from);
            });
  }

  /** Like {@link #write}, but throws EXISTS if the range holds anything but zeros. */
  public int writeOverZeros(long inode, long offsetBytes, ByteBuffer from, boolean dropSetIds) {
    return write(inode, offsetBytes, from, dropSetIds, /* onlyOverZeros= */ true);
  }

  private int write(
      long inode, long offsetBytes, ByteBuffer from, boolean dropSetIds, boolean onlyOverZeros) {
    return steps.write(
        from,
        done ->
            t -> {
              data.prefetchForWrite(t, inode, offsetBytes + done, from);
              Inode file = dropPrivileges(t, inode, from, dropSetIds);
              if (onlyOverZeros && done == 0 && offsetBytes < file.sizeBytes()) {
                requireZeros(t, inode, offsetBytes, from.remaining());
              }
              return data.write(t, file, offsetBytes + done, from);
            });
  }

  /** Like {@link Vfs#setAttributes}, but first gives the locked inode to {@code check}. */
  public Inode setAttributes(long inode, AttributeChange change, Consumer<Inode> check) {
    return locks.transactChange(
        t -> {
          check.accept(t.forUpdate(inode));
          return attributes.set(t, inode, change);
        });
  }

  /** Returns null if the back end cannot report other clients' changes. */
  public @Nullable CacheWatches watches() {
    return backend instanceof CacheWatches watches ? watches : null;
  }

  private void requireZeros(
      BackendTransaction transaction, long id, long offsetBytes, int lengthBytes) {
    byte[] present = new byte[lengthBytes];
    data.read(transaction, id, offsetBytes, ByteBuffer.wrap(present));
    if (!Arrays.equals(present, new byte[lengthBytes])) {
      throw new FxfsException(ErrorCode.EXISTS, "inode " + id + " has data at " + offsetBytes);
    }
  }

  private Inode dropPrivileges(
      BackendTransaction transaction, long id, ByteBuffer from, boolean dropSetIds) {
    Inode file = data.forUpdate(transaction, id);
    if (!from.hasRemaining()) {
      return file;
    }
    dropCapabilities(transaction, id);
    int dropped = dropSetIds ? AttributeRules.setIdsOf(file) : 0;
    return file.withPermissions(file.permissions() & ~dropped);
  }

  private static void dropCapabilities(BackendTransaction transaction, long id) {
    if (transaction.getXattr(id, CAPABILITIES) != null) {
      transaction.removeXattr(id, CAPABILITIES);
    }
  }

  private Inode open(BackendTransaction transaction, long id, OpenMode mode) {
    if (!mode.truncate()) {
      return opened(transaction, DataRules.requireRegular(transaction.forShare(id)));
    }
    data.forUpdate(transaction, id);
    dropCapabilities(transaction, id);
    AttributeChange change = AttributeChange.NONE.withSize(0);
    return opened(
        transaction,
        attributes.set(transaction, id, mode.dropSetIds() ? change.droppingSetIds() : change));
  }

  private Inode create(
      BackendTransaction transaction, long directory, Name name, int permissions, Owner owner) {
    return opened(
        transaction,
        names.create(transaction, directory, name, FileType.REGULAR, permissions, 0, owner));
  }

  private static Inode opened(BackendTransaction transaction, Inode file) {
    transaction.open(file.id());
    return file;
  }

  private static boolean ownerMayOpen(Inode inode, Owner caller, OpenMode mode) {
    return inode.type() == FileType.REGULAR
        && inode.uid() == caller.uid()
        && (inode.permissions() & mode.access()) == mode.access();
  }
}
