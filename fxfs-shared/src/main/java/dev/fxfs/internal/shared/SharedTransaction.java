package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileLockTable;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.RangeProgress;
import dev.fxfs.internal.posix.backend.TransactionBody;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One run of a piece of work: it reads a snapshot, and commits if no inode it held has changed. */
final class SharedTransaction implements BackendTransaction, AutoCloseable {
  /** The id of the mutex that renames share. No inode has this id. */
  private static final long RENAMES_MUTEX = 0;

  /** An inode's state before this transaction, from which the commit works out what changed. */
  private record Before(UsedSpace usage, boolean neededCleanup) {}

  private final MountState mount;
  private final InodeMutexes.Held mutexes;
  private final KvRecords records;
  private final Dirents entries;
  private final BlockValues blocks;
  private final KvFileData contents;
  private final LeaseClaims claims;
  private final Map<Long, KvInode> nodes = new HashMap<>();
  private final Map<Long, Before> before = new HashMap<>();
  private final Set<Long> fresh = new HashSet<>();
  private final Set<Long> held = new HashSet<>();
  private final Set<Long> contended = new HashSet<>();
  private final Set<Long> changed = new HashSet<>();
  private final Set<Long> changedContents = new HashSet<>();
  private final Set<Long> orphaned = new HashSet<>();
  private boolean locksRenames;
  private boolean changesLocks;
  private boolean expectsEntry;
  private boolean expectsData;

  /** Without {@code storesHandles}, an open is not recorded in the cluster until later. */
  SharedTransaction(
      MountState mount, KvTransaction kv, InodeMutexes.Held mutexes, boolean storesHandles) {
    this.mount = mount;
    this.mutexes = mutexes;
    records = new KvRecords(kv);
    entries = new Dirents(records, mount.superblock);
    claims = new LeaseClaims(mount, records, storesHandles);
    blocks = mount.blocks(records, claims::fencedLease);
    contents = new KvFileData(records, mount.layout, blocks);
  }

  @Override
  public int maxWriteBytes() {
    return mount.layout.maxWriteBytes();
  }

  @Override
  public void prefetchInodes(List<Long> ids) {
    ids.forEach(id -> records.prefetch(KeyKind.INODE.key(id)));
  }

  @Override
  public void prefetchEntry(long directory, Name name) {
    expectsEntry = true;
    records.prefetch(KeyKind.INODE.key(directory));
    records.prefetch(entries.keyOf(directory, name));
    mount.hints.ifKnown(directory, name, child -> records.prefetch(KeyKind.INODE.key(child)));
  }

  @Override
  public void prefetchData(long id, long offsetBytes, int lengthBytes, boolean toWrite) {
    expectsData = true;
    records.prefetch(KeyKind.INODE.key(id));
    contents.prefetch(id, offsetBytes, lengthBytes, toWrite);
    if (toWrite && blocks.uploads(lengthBytes)) {
      claims.prefetchFence();
    }
  }

  @Override
  public Inode forUpdate(long id) {
    lockInode(id);
    // A create may go on to open its file.
    return hold(id, expectsEntry, /* toChange= */ true);
  }

  @Override
  public Inode forShare(long id) {
    // An open is the one caller that expects neither an entry nor data.
    return hold(id, !expectsEntry && !expectsData, /* toChange= */ false);
  }

  @Override
  public Inode peek(long id) {
    return node(id).inode;
  }

  @Override
  public void lockRenames() {
    locksRenames = true;
    contended.add(RENAMES_MUTEX);
    records.prefetch(KeyKind.RENAMES.key());
  }

  @Override
  public long newInodeId() {
    requireWritable();
    long id = mount.numbers.next();
    fresh.add(id);
    if (mount.cacheLease.isHeld()) {
      WatchTable.declareEmpty(records, id);
    }
    return id;
  }

  @Override
  public void put(Inode inode) {
    changing(inode).inode = inode;
  }

  @Override
  public @Nullable DirectoryEntry lookup(long directory, Name name) {
    DirectoryEntry entry = entries.lookup(directory, name);
    if (entry != null) {
      if (mount.cacheLease.isHeld()
          && !records.isCached(KeyKind.INODE.key(entry.inode()))
          && !mount.hints.knows(directory, name)) {
        entries.readAhead(node(directory).inode, mount.hints);
      }
      mount.hints.put(directory, name, entry.inode());
    }
    return entry;
  }

  @Override
  public void addEntry(long directory, Name name, long child, FileType type) {
    requireWritable();
    entries.add(directory, name, child, type);
    mount.hints.put(directory, name, child);
  }

  @Override
  public void removeEntry(long directory, Name name, long child) {
    requireWritable();
    records.delete(entries.keyOf(directory, name));
    mount.hints.remove(directory, name);
  }

  @Override
  public List<DirectoryEntry> list(long directory, long afterCookie, int max) {
    return entries.list(directory, afterCookie, max);
  }

  @Override
  public void retain(long id) {
    claims.retain(id);
  }

  @Override
  public void open(long id) {
    claims.open(node(id));
  }

  @Override
  public long lease() {
    return claims.fencedLease();
  }

  @Override
  public FileLockTable locks(long id) {
    contended.add(id);
    claims.prefetchFence();
    return claims.locks(id);
  }

  @Override
  public void putLocks(long id, FileLockTable locks) {
    claims.fencedLease();
    changesLocks = true;
    records.guard(KeyKind.LOCKS.key(id));
    LockTables.write(records, id, locks);
  }

  @Override
  public void orphan(long id) {
    requireWritable();
    orphaned.add(id);
    if (fresh.contains(id)) {
      claims.fencedLease();
    }
  }

  @Override
  public void cancelOrphan(long id) {
    if (!mount.isInUse(id)) {
      throw missing(id);
    }
  }

  @Override
  public void freesSpace() {
    // The cluster alone decides what it refuses.
  }

  @Override
  public void read(Inode inode, long offsetBytes, ByteBuffer into) {
    contents.read(node(inode.id()), offsetBytes, into);
  }

  @Override
  public Inode write(Inode inode, long offsetBytes, ByteBuffer from) {
    KvInode node = changingData(inode);
    long size = Math.max(inode.sizeBytes(), offsetBytes + from.remaining());
    contents.write(node, offsetBytes, from);
    return node.sized(inode, size, mount.layout);
  }

  @Override
  public Inode resize(Inode inode, long sizeBytes) {
    KvInode node = changingData(inode);
    if (sizeBytes <= inode.sizeBytes()) {
      contents.shrink(node, sizeBytes);
    }
    return node.sized(inode, sizeBytes, mount.layout);
  }

  @Override
  public long seek(Inode inode, long offsetBytes, boolean forData) {
    KvInode node = node(inode.id());
    return forData
        ? contents.seekData(node, offsetBytes, inode.sizeBytes())
        : contents.seekHole(node, offsetBytes, inode.sizeBytes());
  }

  @Override
  public RangeProgress reserve(Inode inode, long offsetBytes, long lengthBytes) {
    KvInode node = changingData(inode);
    long count = contents.reserve(node, offsetBytes, lengthBytes);
    return new RangeProgress(node.sized(inode, inode.sizeBytes(), mount.layout), count);
  }

  @Override
  public RangeProgress punchHole(Inode inode, long offsetBytes, long lengthBytes) {
    KvInode node = changingData(inode);
    long count = contents.punch(node, offsetBytes, lengthBytes);
    return new RangeProgress(node.sized(inode, inode.sizeBytes(), mount.layout), count);
  }

  @Override
  public RangeProgress copy(Inode source, long from, Inode target, long to, long lengthBytes) {
    KvInode node = changingData(target);
    long count = contents.share(node(source.id()), from, node, to, lengthBytes);
    long size = Math.max(target.sizeBytes(), to + count);
    return count == 0
        ? BackendTransaction.super.copy(source, from, target, to, lengthBytes)
        : new RangeProgress(node.sized(target, size, mount.layout), count);
  }

  @Override
  public byte @Nullable [] getXattr(long id, XattrName name) {
    return node(id).mayHaveXattrs
        ? records.get(KeyKind.xattrKey(id, name), in -> in.raw(in.remaining()))
        : null;
  }

  @Override
  public List<XattrName> listXattrs(long id) {
    List<XattrName> names = new ArrayList<>();
    byte[] from = KeyKind.XATTR.key(id);
    boolean more = node(id).mayHaveXattrs;
    while (more) {
      List<byte[]> keys = records.scanKeys(from, KeyKind.XATTR.end(id), KvLimits.MAX_SCAN_ROWS);
      for (byte[] key : keys) {
        names.add(KeyKind.xattrNameIn(key));
        from = KvKeys.after(key);
      }
      more = keys.size() == KvLimits.MAX_SCAN_ROWS;
    }
    return names;
  }

  @Override
  public void putXattr(long id, XattrName name, byte[] value) {
    changing(peek(id)).mayHaveXattrs = true;
    records.put(KeyKind.xattrKey(id, name), value);
  }

  @Override
  public void removeXattr(long id, XattrName name) {
    requireWritable();
    records.delete(KeyKind.xattrKey(id, name));
  }

  /** Stores a watch and rewrites the inode, so that a concurrent change reruns and sees it. */
  WatchTable.Entry watch(long id, long serial) {
    claims.prefetchFence();
    forUpdate(id);
    changed.add(id);
    WatchTable.Entry watch = new WatchTable.Entry(claims.fencedLease(), serial, 0, 0);
    new WatchTable(records, id).add(watch);
    return watch;
  }

  /** Runs the work and commits it. */
  <T> T complete(TransactionBody<T> work) {
    T result;
    try {
      result = work.run(this);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.IO) {
        // The error may come from stale locks, if the lease has ended.
        claims.checkFence();
      }
      throw e;
    }
    blocks.commit(this::commit);
    return result;
  }

  /** The ids whose mutexes are to be locked before the next attempt. */
  Set<Long> contended() {
    return contended;
  }

  /** The files whose truncation has more steps to go. */
  List<Long> unfinishedTruncations() {
    return changed.stream().filter(id -> node(id).truncating).toList();
  }

  boolean hasChanges() {
    return !changed.isEmpty();
  }

  /** Whether all that it would write is handles. */
  boolean onlyOpens() {
    return claims.hasOpened() && changed.isEmpty() && !changesLocks;
  }

  @Override
  public void close() {
    blocks.close();
    claims.close();
  }

  private void commit() {
    if (!changed.isEmpty() && mount.lease.isOverdue()) {
      claims.fencedLease();
    }
    claims.beforeCommit();
    UsedSpace growth = UsedSpace.NONE;
    List<Long> cleanups = new ArrayList<>();
    for (long id : changed) {
      KvInode node = node(id);
      Before old = before.getOrDefault(id, new Before(UsedSpace.NONE, false));
      node.write(records);
      growth = growth.plus(UsedSpace.of(node.inode)).minus(old.usage());
      if (orphaned.contains(id) || (node.needsCleanup() && !old.neededCleanup())) {
        records.putNumber(KeyKind.CLEANUP.key(id), claims.unfencedLease());
        cleanups.add(id);
      } else if (old.neededCleanup() && !node.needsCleanup()) {
        records.delete(KeyKind.CLEANUP.key(id));
      }
    }
    if (!changed.isEmpty() || changesLocks || claims.hasHandlesToStore()) {
      held.forEach(id -> records.guard(KeyKind.INODE.key(id)));
    }
    if (locksRenames && !changed.isEmpty()) {
      records.guard(KeyKind.RENAMES.key());
      records.put(KeyKind.RENAMES.key(), KvRecords.EMPTY);
    }
    Map<Long, List<WatchTable.Entry>> watchers = new HashMap<>();
    for (long id : changedContents) {
      watchers.put(id, new WatchTable(records, id).countChange(mount.lease.id()));
    }
    try {
      records.commit();
    } catch (FxfsException e) {
      if (changesLocks && e.code() == ErrorCode.IO) {
        mount.lease.noteLockInDoubt();
      }
      throw e;
    }
    claims.committed();
    watchers.forEach(mount.watches::noteChange);
    cleanups.forEach(mount.cleanupQueue::add);
    if (!growth.equals(UsedSpace.NONE)) {
      mount.lease.addUsage(growth);
    }
  }

  /** A mutex helps only if locked before the snapshot. Later ones wait for the next attempt. */
  private void lockInode(long id) {
    if (!records.hasSnapshot() && mutexes.isEmpty()) {
      mutexes.lockAll(List.of(id));
    }
  }

  private Inode hold(long id, boolean mayOpen, boolean toChange) {
    if (mayOpen && !records.hasSnapshot()) {
      claims.prefetchFence();
    }
    if (toChange && !records.hasSnapshot()) {
      records.prefetch(KeyKind.INODE.key(id));
      if (!expectsEntry) {
        WatchTable.prefetch(records, id);
      }
      mount.priority.poll(records);
    }
    Inode inode = node(id).inode;
    if (!fresh.contains(id)) {
      held.add(id);
      contended.add(id);
    }
    return inode;
  }

  private KvInode node(long id) {
    KvInode node = nodes.get(id);
    if (node == null) {
      node = KvInode.read(records, id, mount.layout);
      if (node == null) {
        throw missing(id);
      }
      nodes.put(id, node);
      before.put(id, new Before(UsedSpace.of(node.inode), node.needsCleanup()));
    }
    return node;
  }

  private KvInode changing(Inode inode) {
    requireWritable();
    if (fresh.contains(inode.id())) {
      nodes.putIfAbsent(inode.id(), new KvInode(inode));
    }
    KvInode node = node(inode.id());
    changed.add(inode.id());
    return node;
  }

  private KvInode changingData(Inode inode) {
    KvInode node = changing(inode);
    if (node.truncating) {
      throw NotReadyException.whileTruncating(inode.id());
    }
    if (!fresh.contains(inode.id())) {
      changedContents.add(inode.id());
    }
    return node;
  }

  private void requireWritable() {
    if (mount.options.readOnly()) {
      throw new FxfsException(ErrorCode.READ_ONLY, "the file system is mounted read-only");
    }
  }

  private static FxfsException missing(long id) {
    return new FxfsException(ErrorCode.NOT_FOUND, "inode " + id + " does not exist");
  }
}
