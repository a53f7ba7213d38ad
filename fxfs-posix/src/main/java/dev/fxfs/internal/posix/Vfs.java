package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Snapshots;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.util.List;
import java.util.Set;
import java.util.function.ToIntFunction;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * One file system, addressed by inode ids and safe for use by many threads. A call that fails
 * throws {@link FxfsException} and has changed nothing, except that work on a long range of a file
 * may be partly done.
 *
 * <p>{@link #lookup}, {@link #create}, {@link #createUnnamed}, {@link #symlink}, {@link #link},
 * {@link #relink} and {@link #listWithAttributes} take one <em>reference</em> to each inode that
 * they return, as the kernel's lookup count does. An inode outlives its last name until {@link
 * #forget} has dropped them all. If another client of a shared back end removes that name, only
 * {@linkplain #openFiles opening} the file keeps it.
 */
public final class Vfs {
  public static final long ROOT = Backend.ROOT;

  /** Linux's PATH_MAX, less the terminating NUL. */
  public static final int MAX_TARGET_BYTES = 4095;

  /** Linux's XATTR_SIZE_MAX. */
  public static final int MAX_XATTR_BYTES = 64 * 1024;

  /** What a seek returns in place of ENXIO. */
  public static final long NOT_FOUND = -1;

  private final Backend backend;
  private final Clock clock;
  private final NameRules names;
  private final RenameRules renames;
  private final DataRules data;
  private final AttributeRules attributes;
  private final XattrRules xattrs;
  private final RangeRules ranges;
  private final FileLocks locks;
  private final DataSteps steps;
  private final OpenFiles openFiles;
  private final LostWrites lostWrites;
  private final XattrListSizes xattrListSizes;
  private final @Nullable WriteObserver observer;

  public Vfs(Backend backend, Clock clock) {
    this(backend, clock, null);
  }

  public Vfs(Backend backend, Clock clock, @Nullable WriteObserver observer) {
    this(
        backend,
        clock,
        observer,
        new FileLocks(backend),
        new LostWrites(backend),
        new XattrListSizes(backend.cachePolicy().isShared()),
        /* updatesModifyTimes= */ true);
  }

  private Vfs(
      Backend backend,
      Clock clock,
      @Nullable WriteObserver observer,
      FileLocks locks,
      LostWrites lostWrites,
      XattrListSizes xattrListSizes,
      boolean updatesModifyTimes) {
    this.locks = locks;
    this.lostWrites = lostWrites;
    this.xattrListSizes = xattrListSizes;
    this.observer = observer;
    this.backend = backend;
    this.clock = clock;
    this.names = new NameRules(clock);
    this.renames = new RenameRules(clock);
    this.data = new DataRules(clock, backend.maxFileBytes(), locks, updatesModifyTimes);
    this.attributes = new AttributeRules(clock, data);
    this.xattrs = new XattrRules(clock, xattrListSizes);
    this.ranges = new RangeRules(data);
    this.steps = new DataSteps(locks, observer);
    this.openFiles = new OpenFiles(steps, backend, locks, names, attributes, data);
  }

  /**
   * A view of this file system that does not update a file's times when its contents change. It is
   * for a write-back cache, which writes late and sets those times itself.
   */
  public Vfs withoutModifyTimeUpdates() {
    return new Vfs(
        backend,
        clock,
        observer,
        locks,
        lostWrites,
        xattrListSizes,
        /* updatesModifyTimes= */ false);
  }

  /** A view of this file system for one mount, with {@code .fxfs/snapshots} in its root. */
  public Vfs withSnapshots(Snapshots snapshots) {
    Backend both = new SnapshotsBackend(backend, snapshots, clock);
    return new Vfs(
        both,
        clock,
        observer,
        new FileLocks(both),
        lostWrites,
        xattrListSizes,
        /* updatesModifyTimes= */ true);
  }

  /** Whether the two are views of one file system. */
  public boolean hasSameFilesAs(Vfs other) {
    return lostWrites.equals(other.lostWrites);
  }

  /** Null unless this view is {@link #withSnapshots}. */
  public @Nullable SnapshotsBackend snapshots() {
    return backend instanceof SnapshotsBackend both ? both : null;
  }

  public OpenFiles openFiles() {
    return openFiles;
  }

  public Replacements replacements() {
    return new Replacements(clock, locks, names, renames);
  }

  /** For use only if the {@link #cachePolicy} is shared. A sole client keeps its locks itself. */
  public FileLocks locks() {
    return locks;
  }

  /** Returns null if the directory has no such name. */
  public @Nullable Inode lookup(long directory, Name name) {
    return backend.transact(t -> LookupRules.lookup(t, directory, name)).orElse(null);
  }

  /** Takes a reference by id alone, for a file handle. Throws NOT_FOUND unless it has a name. */
  public Inode lookupId(long inode) {
    return backend.transact(t -> LookupRules.lookupId(t, inode));
  }

  /** Takes a reference to the directory that holds this one. The root holds itself. */
  public Inode lookupParent(long directory) {
    return backend.transact(t -> LookupRules.lookupParent(t, directory));
  }

  /**
   * Tells the inode from others that have had its id: in another volume, or before a crash that
   * lost them. It never changes.
   */
  public int generationOf(Inode inode) {
    Timestamp birth = inode.birthTime();
    return Long.hashCode(backend.identity() + birth.seconds() * 1_000_000_000 + birth.nanos());
  }

  public void forget(long inode, long count) {
    backend.forget(inode, count);
  }

  public Inode getAttributes(long inode) {
    return backend.transact(t -> t.peek(inode));
  }

  /**
   * Sets the change time, and with a new size the modification time, unless they are given. A new
   * owner or group drops the set-id bits, unless permissions are given too.
   */
  public Inode setAttributes(long inode, AttributeChange change) {
    Inode changed = locks.transactChange(t -> attributes.set(t, inode, change));
    // A long truncate frees the rest of its blocks after the transaction that set the size.
    boolean mayBeStale = change.sizeBytes() != null && changed.allocatedBytes() > 0;
    return mayBeStale ? getAttributes(inode) : changed;
  }

  /**
   * Clears set-uid, and set-gid if the group may execute the file. This must precede a change to
   * the contents by an unprivileged caller. Returns whether any bit was cleared.
   */
  @CanIgnoreReturnValue
  public boolean dropSetIds(long inode) {
    boolean found = AttributeRules.setIdsOf(getAttributes(inode)) != 0;
    if (found) {
      setAttributes(inode, AttributeChange.NONE.droppingSetIds());
    }
    return found;
  }

  /**
   * Sets the access time after a read, if the policy says so. As on Linux, a file system that is
   * full or read-only leaves it alone.
   */
  public void noteAccess(long inode, AccessTimePolicy policy) {
    if (policy == AccessTimePolicy.NEVER
        || SnapshotIds.covers(inode)
        || !policy.isDue(getAttributes(inode), Timestamp.now(clock))
        || isReadOnly()
        || backend.spaceNow().availableBytes() == 0) {
      return;
    }
    try {
      backend.transact(t -> attributes.updateAccessTime(t, inode, policy));
    } catch (FxfsException e) {
      if (!DataSteps.isSpaceOrSizeLimit(e) && e.code() != ErrorCode.READ_ONLY) {
        throw e;
      }
    }
  }

  /** Replaces the flags of a file or directory. The caller checks privileges, in {@code change}. */
  @CanIgnoreReturnValue
  public Inode changeFlags(long inode, UnaryOperator<Set<InodeFlag>> change) {
    return locks.transactChange(t -> attributes.changeFlags(t, inode, change));
  }

  /** Sets or clears one flag of a file or directory, and keeps the others. */
  @CanIgnoreReturnValue
  public Inode setFlag(long inode, InodeFlag flag, boolean set) {
    return changeFlags(
        inode, old -> InodeFlag.matching(each -> each == flag ? set : old.contains(each)));
  }

  /** Returns null if the inode has no such attribute. ACLs are in Linux's binary form. */
  public byte @Nullable [] getXattr(long inode, XattrName name) {
    return backend.transact(t -> xattrs.get(t, inode, name)).orElse(null);
  }

  public List<XattrName> listXattrs(long inode) {
    return backend.transact(t -> xattrs.list(t, inode));
  }

  /**
   * Accepts the namespaces {@code user}, {@code trusted} and {@code security}, and the two ACLs. An
   * access ACL sets the mode, and is stored only if the mode cannot express it.
   */
  @CanIgnoreReturnValue
  public Inode setXattr(long inode, XattrName name, byte[] value, XattrMode mode) {
    return setXattr(inode, name, value, mode, /* dropSetGid= */ false);
  }

  /**
   * With {@code dropSetGid}, setting an access ACL also clears set-gid. That is required for a
   * caller outside the inode's group.
   */
  @CanIgnoreReturnValue
  public Inode setXattr(
      long inode, XattrName name, byte[] value, XattrMode mode, boolean dropSetGid) {
    return locks.transactChange(t -> xattrs.set(t, inode, name, value, mode, dropSetGid));
  }

  /** Throws NO_ATTRIBUTE if there is no such attribute, unless it is an ACL. */
  @CanIgnoreReturnValue
  public Inode removeXattr(long inode, XattrName name) {
    return locks.transactChange(t -> xattrs.remove(t, inode, name));
  }

  /**
   * Creates anything but a symlink. In a set-gid directory it inherits the group, and a directory
   * inherits the bit too. The default ACL, or else the owner's umask, limits the permissions.
   *
   * @param device ignored except for a device node
   */
  public Inode create(
      long directory, Name name, FileType type, int permissions, long device, Owner owner) {
    return locks.transactChange(
        t -> names.create(t, directory, name, type, permissions, device, owner));
  }

  /** Makes a file without a name, as O_TMPFILE does. It inherits as if it were in the directory. */
  public Inode createUnnamed(long directory, int permissions, Owner owner) {
    return locks.transactChange(t -> names.createUnnamed(t, directory, permissions, owner));
  }

  public Inode symlink(long directory, Name name, byte[] target, Owner owner) {
    return locks.transactChange(t -> names.symlink(t, directory, name, target, owner));
  }

  public byte[] readLink(long inode) {
    return backend.transact(t -> data.readLink(t, inode));
  }

  public Inode link(long inode, long directory, Name name) {
    return locks.transactChange(
        t -> names.link(t, inode, directory, name, /* mayBeOrphan= */ false));
  }

  /**
   * Like {@link #link}, but also for a file without a name, to which the caller has a reference.
   */
  public Inode relink(long inode, long directory, Name name) {
    return locks.transactChange(
        t -> names.link(t, inode, directory, name, /* mayBeOrphan= */ true));
  }

  public void unlink(long directory, Name name) {
    locks.transactChange(t -> names.remove(t, directory, name, /* asDirectory= */ false));
  }

  public void rmdir(long directory, Name name) {
    locks.transactChange(t -> names.remove(t, directory, name, /* asDirectory= */ true));
  }

  /**
   * If both names lead to the same inode and may be replaced, nothing changes.
   *
   * @return the directories whose parent has changed, for a client that caches dot-dot
   */
  @CanIgnoreReturnValue
  public List<Long> rename(
      long fromDirectory, Name fromName, long toDirectory, Name toName, RenameMode mode) {
    return locks.transactChange(
        t -> renames.rename(t, fromDirectory, fromName, toDirectory, toName, mode));
  }

  /** Advances the buffer by the count returned, which is short only at the end of the file. */
  public int read(long inode, long offsetBytes, ByteBuffer into) {
    int count = backend.transact(t -> data.read(t, inode, offsetBytes, into));
    into.position(into.position() + count);
    return count;
  }

  /**
   * Writes in transactions of at most 1 MiB and advances the buffer past each, so that after a
   * failure its position tells how much was written. As in POSIX, a write that meets a full disk or
   * the size limit after some progress returns a short count, and the next one fails.
   */
  public int write(long inode, long offsetBytes, ByteBuffer from) {
    return steps.write(from, done -> t -> data.write(t, inode, offsetBytes + done, from));
  }

  /**
   * Writes pages that a cache has already accepted from a program. They may slightly exceed the
   * free space or a quota. If some still cannot be stored, the others are, and the failure is
   * thrown here and once more by the file's next {@link #sync(long)}.
   */
  public int writeBack(long inode, long offsetBytes, ByteBuffer from) {
    return lostWrites.writeBack(
        inode,
        offsetBytes,
        from,
        (at, part) -> steps.write(part, done -> t -> data.writeBack(t, inode, at + done, part)));
  }

  /**
   * Copies a range as {@code copy_file_range} does, in several transactions. The count is short at
   * the source's end, and wherever a {@link #write} would be short.
   */
  public long copy(
      long source, long sourceOffset, long target, long targetOffset, long lengthBytes) {
    // The length is fixed first, or a copy that appends to its own source would never end.
    long wanted = Math.min(lengthBytes, getAttributes(source).sizeBytes() - sourceOffset);
    return steps.copy(
        wanted,
        done -> {
          long rest = done == 0 ? lengthBytes : wanted - done;
          return t ->
              ranges.copy(t, source, sourceOffset + done, target, targetOffset + done, rest);
        });
  }

  /** The first offset with data at or after the given one, or {@link #NOT_FOUND}. */
  public long seekData(long inode, long offsetBytes) {
    return backend.transact(t -> ranges.seek(t, inode, offsetBytes, /* forData= */ true));
  }

  /**
   * The first offset in a hole at or after the given one. The end of the file counts as a hole.
   * Returns {@link #NOT_FOUND} for an offset at or past the end.
   */
  public long seekHole(long inode, long offsetBytes) {
    return backend.transact(t -> ranges.seek(t, inode, offsetBytes, /* forData= */ false));
  }

  /**
   * Reserves space, so that the first write to each part of the range cannot meet a full disk.
   * After a failure the size is unchanged, and a truncate frees what was reserved past it.
   */
  public void reserve(long inode, long offsetBytes, long lengthBytes, boolean keepSize) {
    long end = endOfReservation(offsetBytes, lengthBytes);
    steps.cover(offsetBytes, end, at -> t -> ranges.reserve(t, inode, at, end, keepSize));
  }

  /** Zeroes a range and frees its space. The size is unchanged. */
  public void punchHole(long inode, long offsetBytes, long lengthBytes) {
    long end = ranges.endOf(offsetBytes, lengthBytes);
    steps.cover(offsetBytes, end, at -> t -> ranges.punchHole(t, inode, at, end));
  }

  /** Zeroes a range, and then reserves it. */
  public void zeroRange(long inode, long offsetBytes, long lengthBytes, boolean keepSize) {
    punchHole(inode, offsetBytes, endOfReservation(offsetBytes, lengthBytes) - offsetBytes);
    reserve(inode, offsetBytes, lengthBytes, keepSize);
  }

  /** Refuses a range that can never fit, so that trying does not fill the disk. */
  private long endOfReservation(long offsetBytes, long lengthBytes) {
    long end = ranges.endOf(offsetBytes, lengthBytes);
    backend.checkCouldFit(lengthBytes);
    return end;
  }

  /**
   * The next entries after a cookie, or the first ones after 0, without dot and dot-dot. An entry
   * that exists throughout a listing appears in it exactly once.
   */
  public List<DirectoryEntry> list(long directory, long afterCookie, int maxEntries) {
    return backend.transact(t -> LookupRules.list(t, directory, afterCookie, maxEntries));
  }

  /** Like {@link #list}, with attributes and a reference for each entry. */
  public List<ListedInode> listWithAttributes(long directory, long afterCookie, int maxEntries) {
    return listWithAttributes(directory, afterCookie, maxEntries, maxEntries, name -> 1);
  }

  /**
   * Stops before the entry whose cost would exceed the budget, so that a client with a reply of
   * fixed size is given no reference that it cannot pass on.
   *
   * @param cost must have no side effects, since it may be called twice for a name
   */
  public List<ListedInode> listWithAttributes(
      long directory, long afterCookie, int maxEntries, int budget, ToIntFunction<Name> cost) {
    return backend.transact(
        t -> LookupRules.listWithinBudget(t, directory, afterCookie, maxEntries, budget, cost));
  }

  public SpaceUsage space() {
    return backend.space();
  }

  /** Returns once every call that has returned would survive a power cut. */
  public void sync() {
    long start = steps.observedNanos();
    backend.sync();
    if (observer != null) {
      observer.synced(System.nanoTime() - start);
    }
  }

  /** Like {@link #sync()}, and also reports a failed {@link #writeBack} of this file. */
  public void sync(long inode) {
    sync();
    lostWrites.report(inode);
  }

  public boolean isReadOnly() {
    return backend.isReadOnly();
  }

  public CachePolicy cachePolicy() {
    return backend.cachePolicy();
  }
}
