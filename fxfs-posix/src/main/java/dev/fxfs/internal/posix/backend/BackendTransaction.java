package dev.fxfs.internal.posix.backend;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One run of a {@link Work}, used by one thread. Locks may be asked for in any order and are held
 * to the end. {@link #forUpdate}, {@link #guard} and {@link #peek} throw NOT_FOUND for an inode
 * that does not exist, and see this transaction's own puts.
 *
 * <p>A back end need not make others wait. It may read from a snapshot, and run work that changes
 * something again if what it "held" has changed by the time of the commit. Whoever changes an
 * inode's entries, data or extended attributes also puts the inode, so watching inodes is enough.
 */
public interface BackendTransaction {
  /** Bounds the time for which one transaction holds a file, and the space that it reserves. */
  int MAX_WRITE_BYTES = 1 << 20;

  /** The most that {@link #write} takes, at any offset: {@link #MAX_WRITE_BYTES} or less. */
  default int maxWriteBytes() {
    return MAX_WRITE_BYTES;
  }

  /** A hint that these inodes will be read, so that one round trip can fetch them all. */
  default void expectInodes(List<Long> ids) {}

  /** A hint that the directory's inode will be read and the name looked up. */
  default void expectEntry(long directory, Name name) {}

  /** A hint that the file's inode will be read, and that range of it read or else written. */
  default void expectData(long id, long offsetBytes, int lengthBytes, boolean toWrite) {}

  /** Reads an inode and keeps all others from it, its entries and its data. */
  Inode forUpdate(long id);

  /** Reads an inode and keeps others from changing it, its entries or its data. */
  Inode guard(long id);

  /** Reads an inode's attributes, which others may change at once. */
  Inode peek(long id);

  /**
   * Excludes other renames that move a directory between parents, so that {@link Inode#parent} can
   * be followed with {@link #peek}.
   */
  void lockRenames();

  /** An id that no inode has had. The inode counts as held for update, and exists once put. */
  long newInodeId();

  /** Stores an inode that is new or held for update. */
  void put(Inode inode);

  @Nullable DirectoryEntry lookup(long directory, Name name);

  /** The name is free, perhaps because this transaction has removed it. */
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
   * It holds only against the unlinks of this client: others need not hear of it.
   */
  void retain(long id);

  /**
   * Like {@link #retain}, but holds against the unlinks of every client, until {@link
   * Backend#release} or the end of the lease. The inode is a regular file, new or guarded, and may
   * be an orphan. This is no change, so a read-only back end allows it.
   */
  default void open(long id) {
    retain(id);
  }

  /**
   * The lease that this client holds, never 0 on a shared back end. The transaction succeeds only
   * while others still honour that lease. A client that has lost one goes on under a new number.
   */
  default long lease() {
    return 0;
  }

  /**
   * A file's advisory locks, without those whose leases have ended. Needs no lock on the inode.
   * Only a back end with a {@linkplain CachePolicy#isShared shared} policy is asked.
   */
  default LockTable locks(long id) {
    throw locksUnsupported();
  }

  /**
   * Replaces what {@link #locks} returned, which nobody else may have replaced meanwhile. A
   * read-only back end allows it.
   */
  default void putLocks(long id, LockTable locks) {
    throw locksUnsupported();
  }

  private static FxfsException locksUnsupported() {
    return new FxfsException(ErrorCode.UNSUPPORTED, "this file system leaves locks to its client");
  }

  /**
   * Says that the inode has no link. The back end deletes it once no reference remains, or after a
   * crash. Unless the inode is new, and has been retained, this implies {@link #freesSpace}.
   */
  void orphan(long id);

  /** Undoes {@link #orphan}. Throws NOT_FOUND unless the orphan still has a reference. */
  void revive(long id);

  /** Says that this transaction serves to return space, so a full disk must not refuse it. */
  void freesSpace();

  /**
   * Says that this transaction stores what a cache has already accepted from a program. A refusal
   * would lose it, so it may go a little past a full disk or a quota.
   */
  default void writesBack() {}

  /** Fills the buffer from its position to its limit. The range lies within the inode's size. */
  void read(Inode inode, long offsetBytes, ByteBuffer into);

  /**
   * Writes what remains in the buffer, 1 to {@link #maxWriteBytes} bytes, and may move its
   * position. A gap before the offset reads as zeros. A new symlink gets its target this way.
   *
   * @return the inode with its new size and allocation, for the caller to stamp and put
   */
  Inode write(Inode inode, long offsetBytes, ByteBuffer from);

  /**
   * Cuts the data off, or extends it with zeros.
   *
   * @return the inode with its new size and allocation, for the caller to stamp and put
   */
  Inode resize(Inode inode, long sizeBytes);

  /**
   * The first offset, from one within the size, that holds data or else lies in a hole; the size if
   * there is none. Zeros may count as data, but nothing else as a hole.
   */
  long seek(Inode inode, long offsetBytes, boolean forData);

  /**
   * Sets space aside for the holes in a range, past the end too, or throws UNSUPPORTED. The size
   * and the contents stay. Cutting the file gives the space back.
   */
  Progress reserve(Inode inode, long offsetBytes, long lengthBytes);

  /** Makes zeros of a range, which may reach past the end, and frees its space. The size stays. */
  Progress punch(Inode inode, long offsetBytes, long lengthBytes);

  /**
   * Copies from a range within the source's size, as {@link #write} would. The two may be one file,
   * but the ranges do not overlap. A back end that can share data overrides this.
   */
  default Progress copy(
      Inode source, long sourceOffset, Inode target, long targetOffset, long lengthBytes) {
    // Ending at a multiple of the step spares the later steps their partial blocks.
    int count = (int) Math.min(lengthBytes, maxWriteBytes() - targetOffset % maxWriteBytes());
    ByteBuffer bytes = ByteBuffer.allocate(count);
    read(source, sourceOffset, bytes);
    return new Progress(write(target, targetOffset, bytes.clear()), count);
  }

  /** Asked for each new inode and each chmod, so it should be cheap where there are none. */
  byte @Nullable [] getXattr(long id, XattrName name);

  /** In order. Does not see this transaction's own changes. */
  List<XattrName> listXattrs(long id);

  /**
   * The value has at most 64 KiB. A new inode has been put; the caller puts any other afterwards.
   */
  void putXattr(long id, XattrName name, byte[] value);

  /** The attribute exists. Those of an inode that is deleted go with it. */
  void removeXattr(long id, XattrName name);
}
