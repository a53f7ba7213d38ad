package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.util.Set;

/** Makes and removes names. */
final class NameRules {
  private final Clock clock;

  NameRules(Clock clock) {
    this.clock = clock;
  }

  Inode create(
      BackendTransaction transaction,
      long directoryId,
      Name name,
      FileType type,
      int permissions,
      long device,
      Owner owner) {
    if (type == FileType.SYMLINK) {
      throw new FxfsException(ErrorCode.INVALID, "symlink '" + name + "' needs a target");
    }
    Inode directory = directoryWithout(transaction, directoryId, name);
    Inode inode = newInode(transaction, directory, type, permissions, device, owner);
    return addName(
        transaction,
        directory,
        name,
        AclRules.putNew(transaction, directory, inode, owner.umask()));
  }

  /** Gives a name that a rename has just freed to a character device 0:0. Takes no reference. */
  void addWhiteout(BackendTransaction transaction, long directoryId, Name name, Owner owner) {
    Inode directory = transaction.forUpdate(directoryId);
    Inode whiteout = newInode(transaction, directory, FileType.CHARACTER_DEVICE, 0, 0, owner);
    transaction.put(whiteout);
    transaction.put(LinkRules.attach(transaction, directory, name, whiteout));
  }

  Inode createUnnamed(
      BackendTransaction transaction, long directoryId, int permissions, Owner owner) {
    Inode directory = LinkRules.requireDirectory(transaction.forShare(directoryId));
    SnapshotIds.requireLive(directoryId);
    FlagRules.requireMutable(directory);
    Inode requested = newInode(transaction, directory, FileType.REGULAR, permissions, 0, owner);
    Inode inode = AclRules.putNew(transaction, directory, requested.withLinks(0), owner.umask());
    transaction.retain(inode.id());
    transaction.orphan(inode.id());
    return inode;
  }

  Inode symlink(
      BackendTransaction transaction, long directoryId, Name name, byte[] target, Owner owner) {
    checkTarget(target);
    Inode directory = directoryWithout(transaction, directoryId, name);
    Inode empty = newInode(transaction, directory, FileType.SYMLINK, 0777, 0, owner);
    Inode inode = transaction.write(empty, 0, ByteBuffer.wrap(target));
    return addName(transaction, directory, name, inode);
  }

  Inode link(
      BackendTransaction transaction, long id, long directoryId, Name name, boolean mayBeOrphan) {
    Inode directory = directoryWithout(transaction, directoryId, name);
    Inode inode = FlagRules.requireUnprotected(transaction.forUpdate(id));
    if (inode.isDirectory()) {
      throw new FxfsException(ErrorCode.NOT_PERMITTED, "a directory cannot have a second name");
    }
    if (inode.links() == 0) {
      if (!mayBeOrphan) {
        throw new FxfsException(ErrorCode.NOT_FOUND, "inode " + id + " has been removed");
      }
      transaction.cancelOrphan(id);
    }
    Inode linked = LinkRules.withOneMoreLink(inode).changedAt(Timestamp.now(clock));
    return addName(transaction, directory, name, linked);
  }

  /** Returns the inode as it was before it lost the name. */
  Inode remove(BackendTransaction transaction, long directoryId, Name name, boolean asDirectory) {
    transaction.prefetchEntry(directoryId, name);
    Inode directory = LinkRules.directoryForUpdate(transaction, directoryId);
    DirectoryEntry entry = LinkRules.requireEntry(transaction, directoryId, name);
    Inode inode = LinkRules.follow(transaction, entry, /* forUpdate= */ true);
    LinkRules.requireRemovable(inode, name, asDirectory);
    Timestamp now = Timestamp.now(clock);
    transaction.freesSpace();
    transaction.put(LinkRules.detach(transaction, directory, name, inode).modifiedAt(now));
    LinkRules.dropLink(transaction, inode, now);
    return inode;
  }

  private static Inode directoryWithout(BackendTransaction transaction, long id, Name name) {
    transaction.prefetchEntry(id, name);
    Inode directory = LinkRules.directoryForUpdate(transaction, id);
    LinkRules.requireFree(transaction, id, name);
    return directory;
  }

  private Inode newInode(
      BackendTransaction transaction,
      Inode directory,
      FileType type,
      int permissions,
      long device,
      Owner owner) {
    boolean isDirectory = type == FileType.DIRECTORY;
    boolean isDevice = type == FileType.CHARACTER_DEVICE || type == FileType.BLOCK_DEVICE;
    boolean inheritsGroup = (directory.permissions() & Inode.SET_GID) != 0;
    int inheritedBits = inheritsGroup && isDirectory ? Inode.SET_GID : 0;
    Timestamp now = Timestamp.now(clock);
    return new Inode(
        transaction.newInodeId(),
        type,
        (permissions & Inode.PERMISSION_BITS) | inheritedBits,
        owner.uid(),
        inheritsGroup ? directory.gid() : owner.gid(),
        /* links= */ isDirectory ? 2 : 1,
        /* sizeBytes= */ 0,
        /* allocatedBytes= */ 0,
        isDevice ? device : 0,
        isDirectory ? directory.id() : 0,
        now,
        now,
        now,
        now,
        isDirectory || type == FileType.REGULAR
            ? InodeFlag.inheritedFrom(directory.flags())
            : Set.of());
  }

  /** The inode's link count must include the name, and its change time must be the current time. */
  private static Inode addName(
      BackendTransaction transaction, Inode directory, Name name, Inode inode) {
    transaction.put(inode);
    transaction.put(
        LinkRules.attach(transaction, directory, name, inode).modifiedAt(inode.changeTime()));
    transaction.retain(inode.id());
    return inode;
  }

  private static void checkTarget(byte[] target) {
    if (target.length == 0) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "a symlink's target cannot be empty");
    }
    if (target.length > Vfs.MAX_TARGET_BYTES) {
      throw new FxfsException(
          ErrorCode.NAME_TOO_LONG,
          "a symlink's target cannot have more than " + Vfs.MAX_TARGET_BYTES + " bytes");
    }
    for (byte b : target) {
      if (b == 0) {
        throw new FxfsException(ErrorCode.INVALID, "a symlink's target cannot hold NUL");
      }
    }
  }
}
