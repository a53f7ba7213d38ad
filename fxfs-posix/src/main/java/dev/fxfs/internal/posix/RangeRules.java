package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.RangeProgress;

/**
 * Seeks, reserves, punches and copies ranges of files. A method that returns a count has processed
 * that many bytes, and must be called again for the rest.
 */
final class RangeRules {
  private final DataRules data;

  RangeRules(DataRules data) {
    this.data = data;
  }

  long seek(BackendTransaction transaction, long id, long offsetBytes, boolean forData) {
    Inode inode = data.forShare(transaction, id);
    if (offsetBytes < 0 || offsetBytes >= inode.sizeBytes()) {
      return Vfs.NOT_FOUND;
    }
    long found = transaction.seek(inode, offsetBytes, forData);
    return forData && found == inode.sizeBytes() ? Vfs.NOT_FOUND : found;
  }

  /** Only the last step extends the file, so a reservation that fails leaves the size unchanged. */
  long reserve(
      BackendTransaction transaction, long id, long offsetBytes, long endBytes, boolean keepSize) {
    Inode inode = data.forUpdate(transaction, id);
    RangeProgress step = transaction.reserve(inode, offsetBytes, endBytes - offsetBytes);
    inode = step.inode();
    if (!keepSize && offsetBytes + step.countBytes() == endBytes && endBytes > inode.sizeBytes()) {
      inode = transaction.resize(inode, endBytes);
    }
    transaction.put(data.withModifyTimes(inode));
    return step.countBytes();
  }

  long punchHole(BackendTransaction transaction, long id, long offsetBytes, long endBytes) {
    Inode inode = FlagRules.requireUnprotected(data.forUpdate(transaction, id));
    return putModified(
        transaction, transaction.punchHole(inode, offsetBytes, endBytes - offsetBytes));
  }

  /** Returns 0 at the source's end. */
  long copy(
      BackendTransaction transaction,
      long sourceId,
      long sourceOffset,
      long targetId,
      long targetOffset,
      long maxBytes) {
    DataRules.requireNotNegative(Math.min(maxBytes, Math.min(sourceOffset, targetOffset)));
    Inode target = FlagRules.requireUnprotected(data.forUpdate(transaction, targetId));
    Inode source = data.forShare(transaction, sourceId);
    long length = Math.min(maxBytes, source.sizeBytes() - sourceOffset);
    if (length <= 0) {
      return 0;
    }
    length = Math.min(length, data.roomAt(targetOffset));
    if (sourceId == targetId && Math.abs(sourceOffset - targetOffset) < length) {
      throw new FxfsException(ErrorCode.INVALID, "a range cannot be copied onto itself");
    }
    return putModified(
        transaction, transaction.copy(source, sourceOffset, target, targetOffset, length));
  }

  /** Checks a range to reserve or punch, and returns its end. */
  long endOf(long offsetBytes, long lengthBytes) {
    DataRules.requireNotNegative(offsetBytes);
    if (lengthBytes <= 0) {
      throw new FxfsException(ErrorCode.INVALID, "a range cannot have " + lengthBytes + " bytes");
    }
    if (lengthBytes > data.roomAt(offsetBytes)) {
      throw data.tooLarge();
    }
    return offsetBytes + lengthBytes;
  }

  private long putModified(BackendTransaction transaction, RangeProgress step) {
    transaction.put(data.withModifyTimes(step.inode()));
    return step.countBytes();
  }
}
