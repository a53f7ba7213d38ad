package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.ByteBuffer;
import java.time.Clock;

/** Reads, writes and resizes contents. No method moves the position of its caller's buffer. */
final class DataRules {
  private final Clock clock;
  private final long maxFileBytes;
  private final FileLocks locks;
  private final boolean updatesTimes;

  DataRules(Clock clock, long maxFileBytes, FileLocks locks, boolean updatesTimes) {
    this.locks = locks;
    this.updatesTimes = updatesTimes;
    this.clock = clock;
    this.maxFileBytes = maxFileBytes;
  }

  /** Locks a regular file for reading its contents. */
  Inode forShare(BackendTransaction transaction, long id) {
    locks.requireLocksValid(transaction, id);
    return requireRegular(transaction.forShare(id));
  }

  /** Locks a regular file for changing its contents. */
  Inode forUpdate(BackendTransaction transaction, long id) {
    return FlagRules.requireMutable(requireRegular(transaction.forUpdate(id)));
  }

  /** Returns the number of bytes read, which is short only at the end of the file. */
  int read(BackendTransaction transaction, long id, long offsetBytes, ByteBuffer into) {
    requireNotNegative(offsetBytes);
    transaction.prefetchData(id, offsetBytes, into.remaining(), /* toWrite= */ false);
    Inode inode = forShare(transaction, id);
    int count = (int) Math.min(into.remaining(), Math.max(0, inode.sizeBytes() - offsetBytes));
    if (count > 0) {
      transaction.read(inode, offsetBytes, into.slice(into.position(), count));
    }
    return count;
  }

  byte[] readLink(BackendTransaction transaction, long id) {
    Inode inode = transaction.forShare(id);
    if (inode.type() != FileType.SYMLINK) {
      throw new FxfsException(ErrorCode.INVALID, "inode " + id + " is not a symlink");
    }
    if (inode.sizeBytes() < 1 || inode.sizeBytes() > Vfs.MAX_TARGET_BYTES) {
      throw FxfsException.corrupt(
          "symlink " + id + " has a target of " + inode.sizeBytes() + " bytes");
    }
    byte[] target = new byte[(int) inode.sizeBytes()];
    transaction.read(inode, 0, ByteBuffer.wrap(target));
    return target;
  }

  /** Writes as much as one transaction and the size limit allow, and returns how much that was. */
  int write(BackendTransaction transaction, long id, long offsetBytes, ByteBuffer from) {
    prefetchForWrite(transaction, id, offsetBytes, from);
    return write(transaction, forUpdate(transaction, id), offsetBytes, from);
  }

  /**
   * Like {@link #write}, for pages from a cache. A write-back cache sends appends as whole pages
   * and in any order, so its client has to guard append-only files itself, when they are opened.
   */
  int writeBack(BackendTransaction transaction, long id, long offsetBytes, ByteBuffer from) {
    transaction.writesBack();
    return updatesTimes
        ? write(transaction, id, offsetBytes, from)
        : store(transaction, forUpdate(transaction, id), offsetBytes, from);
  }

  void prefetchForWrite(
      BackendTransaction transaction, long id, long offsetBytes, ByteBuffer from) {
    requireNotNegative(offsetBytes);
    int lengthBytes = Math.min(from.remaining(), transaction.maxWriteBytes());
    transaction.prefetchData(id, offsetBytes, lengthBytes, /* toWrite= */ true);
  }

  /** Like the other {@code write}, for a file that is already locked for update. */
  int write(BackendTransaction transaction, Inode inode, long offsetBytes, ByteBuffer from) {
    if (offsetBytes < inode.sizeBytes()) {
      FlagRules.requireUnprotected(inode);
    }
    return store(transaction, inode, offsetBytes, from);
  }

  private int store(
      BackendTransaction transaction, Inode inode, long offsetBytes, ByteBuffer from) {
    if (!from.hasRemaining()) {
      return 0;
    }
    long roomBytes = Math.min(transaction.maxWriteBytes(), roomAt(offsetBytes));
    int count = (int) Math.min(from.remaining(), roomBytes);
    Inode written = transaction.write(inode, offsetBytes, from.slice(from.position(), count));
    transaction.put(withModifyTimes(written));
    return count;
  }

  /** Resizes a file from {@link #forUpdate}. The caller updates its times and puts it. */
  Inode resize(BackendTransaction transaction, Inode inode, long sizeBytes) {
    requireNotNegative(sizeBytes);
    if (sizeBytes > maxFileBytes) {
      throw tooLarge();
    }
    if (sizeBytes < inode.sizeBytes()) {
      transaction.freesSpace();
    }
    // Even at the same size, space that is reserved past the end may have to be freed.
    return transaction.resize(inode, sizeBytes);
  }

  /** Updates the modification and change times, unless the client sets them itself. */
  Inode withModifyTimes(Inode inode, Timestamp now) {
    return updatesTimes ? inode.modifiedAt(now) : inode;
  }

  Inode withModifyTimes(Inode inode) {
    return withModifyTimes(inode, Timestamp.now(clock));
  }

  /** The bytes between an offset and the largest file size. Throws if there are none. */
  long roomAt(long offsetBytes) {
    if (offsetBytes >= maxFileBytes) {
      throw tooLarge();
    }
    return maxFileBytes - offsetBytes;
  }

  FxfsException tooLarge() {
    return new FxfsException(
        ErrorCode.FILE_TOO_LARGE, "a file cannot have more than " + maxFileBytes + " bytes");
  }

  static Inode requireRegular(Inode inode) {
    if (inode.type() != FileType.REGULAR) {
      throw new FxfsException(
          inode.isDirectory() ? ErrorCode.IS_DIRECTORY : ErrorCode.INVALID,
          "inode " + inode.id() + " is not a regular file");
    }
    return inode;
  }

  static void requireNotNegative(long bytes) {
    if (bytes < 0) {
      throw new FxfsException(ErrorCode.INVALID, "an offset or size cannot be " + bytes);
    }
  }
}
