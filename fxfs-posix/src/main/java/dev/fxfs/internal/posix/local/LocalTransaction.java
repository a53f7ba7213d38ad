package dev.fxfs.internal.posix.local;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.RangeProgress;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.Cloner;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.Holes;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.volume.Volume;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One run of a transaction's body, on a transaction of the store. For one thread. */
final class LocalTransaction implements BackendTransaction {
  private final Volume volume;
  private final InodeReferences references;
  private final Transaction transaction;
  private final boolean takesLocks;

  /** The few inodes that are locked. Each is stored once, at the end, however often it is put. */
  private final List<LockedInode> held = new ArrayList<>(4);

  private static final class LockedInode {
    private final long id;
    private final @Nullable ObjectRecord stored;
    private @Nullable ObjectRecord current;

    /** The directory in which the inode has just been created or linked, or 0. */
    private long newParentId;

    private Key.@Nullable Link removedLink;

    LockedInode(long id, @Nullable ObjectRecord stored) {
      this.id = id;
      this.stored = stored;
      this.current = stored;
    }
  }

  LocalTransaction(Volume volume, InodeReferences references, Transaction transaction) {
    this(volume, references, transaction, /* takesLocks= */ true);
  }

  private LocalTransaction(
      Volume volume, InodeReferences references, Transaction transaction, boolean takesLocks) {
    this.takesLocks = takesLocks;
    this.volume = volume;
    this.references = references;
    this.transaction = transaction;
  }

  /** Takes no locks: a snapshot needs none, and the caller may hold others on the same stripes. */
  static LocalTransaction ofSnapshot(
      Volume snapshot, InodeReferences references, Transaction transaction) {
    return new LocalTransaction(snapshot, references, transaction, /* takesLocks= */ false);
  }

  /** Hands the changed inodes to the store's transaction. */
  @SuppressWarnings("ReferenceEquality") // A record that was not replaced has not changed.
  void finish() {
    if (held.size() == 1
        && held.get(0).current != held.get(0).stored
        && transaction.changes().isEmpty()
        && onlyWriteTimesChanged(held.get(0))) {
      // A kernel that caches writes sends their times separately from their data.
      transaction.space().mayOverwrite();
    }
    for (LockedInode inode : held) {
      if (inode.newParentId != 0 || inode.removedLink != null) {
        volume
            .projects()
            .put(
                transaction,
                inode.id,
                inode.stored,
                recordOf(inode),
                inode.removedLink,
                inode.newParentId);
      } else if (inode.current != null && inode.current != inode.stored) {
        volume.objects().put(transaction, inode.id, inode.stored, inode.current);
      }
    }
  }

  @Override
  public Inode forUpdate(long id) {
    return Inodes.toInode(id, recordOf(lock(id, true)));
  }

  @Override
  public Inode forShare(long id) {
    return Inodes.toInode(id, recordOf(lock(id, false)));
  }

  @Override
  public Inode peek(long id) {
    LockedInode inode = find(id);
    return Inodes.toInode(id, recordOf(inode == null ? load(id) : inode));
  }

  @Override
  public void lockRenames() {
    transaction.lock(volume.tree(), WellKnown.RENAME_LOCK, true);
  }

  /** Takes no lock: others learn the id only from an entry, whose directory is locked. */
  @Override
  public long newInodeId() {
    long id = volume.objects().newObjectId();
    held.add(new LockedInode(id, null));
    return id;
  }

  @Override
  public void put(Inode inode) {
    LockedInode target = locked(inode.id());
    target.current = Inodes.toRecord(inode, target.current);
  }

  @Override
  public @Nullable DirectoryEntry lookup(long directory, Name name) {
    Directories.Listed found = volume.directories().lookup(transaction, directory, name.toBytes());
    return found == null ? null : entryOf(name, found);
  }

  @Override
  public void addEntry(long directory, Name name, long child, FileType type) {
    EntryRecord entry = new EntryRecord(child, Inodes.kindOf(type), name.toBytes());
    volume.directories().add(transaction, directory, entry);
    locked(child).newParentId = directory;
  }

  @Override
  public void removeEntry(long directory, Name name, long child) {
    Key.Link link = volume.directories().remove(transaction, directory, name.toBytes(), child);
    LockedInode inode = find(child);
    if (inode != null) {
      inode.removedLink = link;
    }
  }

  @Override
  public List<DirectoryEntry> list(long directory, long afterCookie, int max) {
    List<DirectoryEntry> entries = new ArrayList<>();
    for (Directories.Listed listed : volume.directories().list(directory, afterCookie, max)) {
      entries.add(entryOf(Name.of(listed.entry().name()), listed));
    }
    return entries;
  }

  @Override
  public void retain(long id) {
    transaction.onCommit(() -> references.retain(id));
  }

  @Override
  public void orphan(long id) {
    LockedInode inode = locked(id);
    if (inode.stored != null) {
      transaction.space().returnsSpace();
    } else {
      // An unnamed file is created in a directory, which is the first inode that was locked.
      inode.newParentId = held.get(0).id;
    }
    boolean hasBlocks = inode.stored != null && inode.stored.blockCount() > 0;
    volume.graveyard().bury(transaction, id);
    transaction.onCommit(
        () -> {
          if (references.orphan(id, hasBlocks)) {
            transaction.afterCommit(() -> volume.deleteBuried(id));
          }
        });
  }

  @Override
  public void cancelOrphan(long id) {
    if (!references.isOrphan(id)) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "inode " + id + " has been removed");
    }
    volume.graveyard().revive(transaction, id);
    transaction.onCommit(() -> references.cancelOrphan(id));
  }

  @Override
  public void writesBack() {
    transaction.space().writesBack();
  }

  @Override
  public void freesSpace() {
    transaction.space().returnsSpace();
  }

  @Override
  public void read(Inode inode, long offsetBytes, ByteBuffer into) {
    ObjectRecord record = recordOf(locked(inode.id()));
    try {
      volume.contents().read(transaction, inode.id(), record, offsetBytes, into);
    } catch (FxfsException e) {
      throw withPath(e, inode.id());
    }
    into.position(into.limit());
  }

  @Override
  public Inode write(Inode inode, long offsetBytes, ByteBuffer from) {
    LockedInode target = locked(inode.id());
    ObjectRecord record = Inodes.toRecord(inode, target.current);
    try {
      target.current = volume.contents().write(transaction, inode.id(), record, offsetBytes, from);
    } catch (FxfsException e) {
      throw withPath(e, inode.id());
    }
    return Inodes.toInode(inode.id(), target.current);
  }

  @Override
  public Inode resize(Inode inode, long sizeBytes) {
    LockedInode target = locked(inode.id());
    ObjectRecord record = Inodes.toRecord(inode, target.current);
    target.current =
        withPathOnFailure(
            inode.id(), () -> volume.contents().resize(transaction, inode.id(), record, sizeBytes));
    return Inodes.toInode(inode.id(), target.current);
  }

  @Override
  public long seek(Inode inode, long offsetBytes, boolean forData) {
    ObjectRecord record = recordOf(locked(inode.id()));
    return withPathOnFailure(
        inode.id(), () -> volume.holes().seek(inode.id(), record, offsetBytes, forData));
  }

  @Override
  public RangeProgress reserve(Inode inode, long offsetBytes, long lengthBytes) {
    long end = offsetBytes + lengthBytes;
    return step(
        inode,
        offsetBytes,
        record -> volume.holes().reserve(transaction, inode.id(), record, offsetBytes, end));
  }

  @Override
  public RangeProgress punchHole(Inode inode, long offsetBytes, long lengthBytes) {
    long end = offsetBytes + lengthBytes;
    return step(
        inode,
        offsetBytes,
        record -> volume.holes().punch(transaction, inode.id(), record, offsetBytes, end));
  }

  @Override
  public byte @Nullable [] getXattr(long id, XattrName name) {
    ObjectRecord record = recordOf(locked(id));
    return withPathOnFailure(
        id, () -> volume.xattrs().get(transaction, id, record, name.toBytes()));
  }

  @Override
  public List<XattrName> listXattrs(long id) {
    ObjectRecord record = recordOf(locked(id));
    return withPathOnFailure(id, () -> volume.xattrs().names(id, record)).stream()
        .map(XattrName::of)
        .toList();
  }

  @Override
  public void putXattr(long id, XattrName name, byte[] value) {
    LockedInode target = locked(id);
    target.current = volume.xattrs().put(transaction, id, recordOf(target), name.toBytes(), value);
  }

  @Override
  public void removeXattr(long id, XattrName name) {
    volume.xattrs().remove(transaction, id, name.toBytes());
  }

  private RangeProgress step(
      Inode inode, long offsetBytes, Function<ObjectRecord, Holes.Step> work) {
    LockedInode target = locked(inode.id());
    Holes.Step step =
        withPathOnFailure(inode.id(), () -> work.apply(Inodes.toRecord(inode, target.current)));
    target.current = step.record();
    return new RangeProgress(Inodes.toInode(inode.id(), step.record()), step.next() - offsetBytes);
  }

  private <T extends @Nullable Object> T withPathOnFailure(long id, Supplier<T> access) {
    try {
      return access.get();
    } catch (FxfsException e) {
      throw withPath(e, id);
    }
  }

  @Override
  public RangeProgress copy(
      Inode source, long sourceOffset, Inode target, long targetOffset, long lengthBytes) {
    LockedInode to = locked(target.id());
    to.current = Inodes.toRecord(target, to.current);
    try {
      Cloner.Step step =
          volume
              .cloner()
              .step(
                  transaction,
                  new Cloner.FilePosition(source.id(), recordOf(locked(source.id())), sourceOffset),
                  new Cloner.FilePosition(target.id(), to.current, targetOffset),
                  lengthBytes);
      to.current = step.record();
      return new RangeProgress(Inodes.toInode(target.id(), step.record()), step.bytes());
    } catch (FxfsException e) {
      throw withPath(e, source.id());
    }
  }

  /** Whether only the times that a write sets have changed. */
  private static boolean onlyWriteTimesChanged(LockedInode inode) {
    return inode.stored != null
        && inode.current != null
        && inode.current.equalsExceptForWriteTimes(inode.stored);
  }

  private LockedInode lock(long id, boolean exclusive) {
    if (takesLocks) {
      transaction.lock(volume.tree(), id, exclusive);
    }
    LockedInode inode = find(id);
    if (inode == null) {
      inode = load(id);
      held.add(inode);
    }
    return inode;
  }

  private LockedInode load(long id) {
    try {
      return new LockedInode(id, id == 0 ? null : volume.tree().findObject(id));
    } catch (FxfsException e) {
      throw withPath(e, id);
    }
  }

  private LockedInode locked(long id) {
    LockedInode inode = find(id);
    if (inode == null) {
      throw new IllegalStateException("inode " + id + " is not locked");
    }
    return inode;
  }

  private @Nullable LockedInode find(long id) {
    for (int i = 0; i < held.size(); i++) {
      if (held.get(i).id == id) {
        return held.get(i);
      }
    }
    return null;
  }

  private FxfsException withPath(FxfsException failure, long id) {
    if (failure.code() != ErrorCode.CORRUPT && failure.code() != ErrorCode.IO) {
      return failure;
    }
    return failure.in(PathFinder.describe(volume.tree(), volume.encryption(), id));
  }

  private static ObjectRecord recordOf(LockedInode inode) {
    if (inode.current == null) {
      throw new FxfsException(ErrorCode.NOT_FOUND, "there is no inode " + inode.id);
    }
    return inode.current;
  }

  private static DirectoryEntry entryOf(Name name, Directories.Listed listed) {
    EntryRecord entry = listed.entry();
    return new DirectoryEntry(name, entry.child(), Inodes.typeOf(entry.kind()), listed.hash());
  }
}
