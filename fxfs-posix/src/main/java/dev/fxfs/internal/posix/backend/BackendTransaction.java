package dev.fxfs.internal.posix.backend;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One run of a {@link TransactionBody}, used by one thread. Locks may be asked for in any order and
 * are held to the end. {@link #forUpdate}, {@link #forShare} and {@link #peek} throw NOT_FOUND for
 * an inode that does not exist, and see this transaction's own puts.
 *
 * <p>A back end need not really lock. It may read from a snapshot, and rerun work that changes
 * something if a "locked" inode has changed by the time of the commit. Whoever changes an inode's
 * entries, data or extended attributes also puts the inode, so checking inodes for conflicts is
 * enough.
 */
public interface BackendTransaction {
  /** Bounds the time for which one transaction holds a file, and the space that it reserves. */
  int MAX_WRITE_BYTES = 1 << 20;

  /** The most that {@link #write} takes, at any offset: {@link #MAX_WRITE_BYTES} or less. */
  default int maxWriteBytes() {
    return MAX_WRITE_BYTES;
  }

  /** A hint that these inodes will be read, so that one round trip can fetch them all. */
  default void prefetchInodes(List<Long> ids) {}

  /** A hint that the directory's inode will be read and the name looked up. */
  default void prefetchEntry(long directory, Name name) {}

  /** A hint that the file's inode will be read, and that this range will be read or written. */
  default void prefetchData(long id, long offsetBytes, int lengthBytes, boolean toWrite) {}

  /** Reads an inode and locks it exclusively, with its entries and its data. */
  Inode forUpdate(long id);

  /** Reads an inode and locks it against changes to it, its entries or its data. */
  Inode forShare(long id);

  /** Reads an inode without a lock, so others may change it at once. */
  Inode peek(long id);

  /**
   * Excludes other renames that move a directory between parents, so that {@link Inode#parent} can
   * be followed with {@link #peek}.
   */
  void lockRenames();

  /** Returns an unused id. The inode counts as locked for update, and exists once it is put. */
  long newInodeId();

  /** Stores an inode that is new or locked for update. */
  void put(Inode inode);

  @Nullable DirectoryEntry lookup(long directory, Name name);

  /** The name must be free, if only because this transaction has removed it. */
  void addEntry(long directory, Name name, long child, FileType type);

  void removeEntry(long directory, Name name, long child);

  /**
   * The first {@code max} entries whose cookies are above {@code afterCookie}, in the order of
   * their cookies, or all if there are fewer. Does not see this transaction's own changes.
   */
  List<DirectoryEntry> list(long directory, long afterCookie, int max);

  /**
   * If the transaction succeeds, takes one reference, which {@link Backend#forget} drops. It is
   * taken before the locks are released, so no unlink can slip between a lookup and its reference.
   * It protects the inode only from this client's unlinks, so other clients need not be told.
   */
  void retain(long id);

  /**
   * Like {@link #retain}, but protects the inode from every client's unlinks, until {@link
   * Backend#release} or the end of the lease. The inode is a regular file, new or locked, and may
   * be an orphan. This does not count as a change, so a read-only back end allows it.
   */
  default void open(long id) {
    retain(id);
  }

  /**
   * The lease that this client holds, never 0 on a shared back end. The transaction succeeds only
   * while others still honour that lease. A client that has lost its lease continues under a new
   * number.
   */
  default long lease() {
    return 0;
  }

  /**
   * A file's advisory locks, without those whose leases have ended. Needs no lock on the inode.
   * Called only on a back end with a {@linkplain CachePolicy#isShared shared} policy.
   */
  default FileLockTable locks(long id) {
    throw locksUnsupported();
  }

  /**
   * Replaces the table that {@link #locks} returned. The back end ensures that nobody else has
   * replaced it meanwhile. A read-only back end allows this.
   */
  default void putLocks(long id, FileLockTable locks) {
    throw locksUnsupported();
  }

  private static FxfsException locksUnsupported() {
    return new FxfsException(ErrorCode.UNSUPPORTED, "this file system leaves locks to its client");
  }

  /**
   * Marks an inode that has no links. The back end deletes it once no reference remains, or after a
   * crash. This implies {@link #freesSpace}, unless the inode is new and has been retained.
   */
  void orphan(long id);

  /** Undoes {@link #orphan}. Throws NOT_FOUND unless the orphan still has a reference. */
  void cancelOrphan(long id);

  /** Marks this transaction as one that frees space, so that a full disk does not refuse it. */
  void freesSpace();

  /**
   * Marks this transaction as storing data that a cache has already accepted from a program. A
   * refusal would lose the data, so it may slightly exceed the free space or a quota.
   */
  default void writesBack() {}

  /** Fills the buffer from its position to its limit. The range lies within the inode's size. */
  void read(Inode inode, long offsetBytes, ByteBuffer into);

  /**
   * Writes what remains in the buffer, 1 to {@link #maxWriteBytes} bytes, and may move its
   * position. A gap before the offset reads as zeros. A new symlink gets its target this way.
   *
   * @return the inode with its new size and allocation, for the caller to update its times and put
   *     it
   */
  Inode write(Inode inode, long offsetBytes, ByteBuffer from);

  /**
   * Truncates the data, or extends it with zeros.
   *
   * @return the inode with its new size and allocation, for the caller to update its times and put
   *     it
   */
  Inode resize(Inode inode, long sizeBytes);

  /**
   * The first offset of data, or of a hole, at or after the given one, which is within the size.
   * Returns the size if there is none. Zeros may count as data, but only zeros may count as a hole.
   */
  long seek(Inode inode, long offsetBytes, boolean forData);

  /**
   * Reserves space for the holes in a range, which may reach past the end, or throws UNSUPPORTED.
   * The size and the contents are unchanged. Truncating the file frees the space.
   */
  RangeProgress reserve(Inode inode, long offsetBytes, long lengthBytes);

  /** Zeroes a range, which may reach past the end, and frees its space. The size is unchanged. */
  RangeProgress punchHole(Inode inode, long offsetBytes, long lengthBytes);

  /**
   * Copies from a range within the source's size, as {@link #write} would. Source and target may be
   * one file if the ranges do not overlap. A back end that can share data overrides this.
   */
  default RangeProgress copy(
      Inode source, long sourceOffset, Inode target, long targetOffset, long lengthBytes) {
    // Ending at a multiple of the step size keeps later steps from writing partial blocks.
    int count = (int) Math.min(lengthBytes, maxWriteBytes() - targetOffset % maxWriteBytes());
    ByteBuffer bytes = ByteBuffer.allocate(count);
    read(source, sourceOffset, bytes);
    return new RangeProgress(write(target, targetOffset, bytes.clear()), count);
  }

  /** Called for each new inode and each chmod, so it should be cheap if there are no attributes. */
  byte @Nullable [] getXattr(long id, XattrName name);

  /** The names, sorted. Does not see this transaction's own changes. */
  List<XattrName> listXattrs(long id);

  /**
   * The value has at most 64 KiB. A new inode must be put before this call, and any other after it.
   */
  void putXattr(long id, XattrName name, byte[] value);

  /** The attribute must exist. Deleting an inode removes its attributes without this call. */
  void removeXattr(long id, XattrName name);
}
