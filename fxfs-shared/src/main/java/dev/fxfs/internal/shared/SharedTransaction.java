package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.LockTable;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Progress;
import dev.fxfs.internal.posix.backend.Work;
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
  /** Stands for the lock on renames among the turns. No inode has this id. */
  private static final long RENAMES_TURN = 0;

  /** What was stored, for the difference that the commit makes. */
  private record Before(Usage usage, boolean hadChore) {}

  private final Mount mount;
  private final Turns.Held turns;
  private final Records records;
  private final Entries entries;
  private final Contents contents;
  private final Claims claims;
  private final Map<Long, Node> nodes = new HashMap<>();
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

  /** Without {@code storesHandles}, an open is known to this mount alone for the time being. */
  SharedTransaction(Mount mount, Turns.Held turns, boolean storesHandles) {
    this.mount = mount;
    this.turns = turns;
    records = new Records(mount.store.begin());
    entries = new Entries(records, mount.superblock);
    contents = new Contents(records, mount.geometry);
    claims = new Claims(mount, records, storesHandles);
  }

  @Override
  public int maxWriteBytes() {
    return mount.geometry.maxWriteBytes();
  }

  @Override
  public void expectInodes(List<Long> ids) {
    ids.forEach(id -> records.want(Scope.INODE.key(id)));
  }

  @Override
  public void expectEntry(long directory, Name name) {
    expectsEntry = true;
    records.want(Scope.INODE.key(directory));
    records.want(entries.keyOf(directory, name));
    mount.guesses.ifKnown(directory, name, child -> records.want(Scope.INODE.key(child)));
  }

  @Override
  public void expectData(long id, long offsetBytes, int lengthBytes, boolean toWrite) {
    expectsData = true;
    records.want(Scope.INODE.key(id));
    contents.expect(id, offsetBytes, lengthBytes, toWrite);
  }

  @Override
  public Inode forUpdate(long id) {
    takeTurn(id);
    // A create may go on to open its file.
    return hold(id, expectsEntry, /* toChange= */ true);
  }

  @Override
  public Inode guard(long id) {
    // An open gives no hint.
    return hold(id, !expectsEntry && !expectsData, /* toChange= */ false);
  }

  @Override
  public Inode peek(long id) {
    return node(id).inode;
  }

  @Override
  public void lockRenames() {
    locksRenames = true;
    contended.add(RENAMES_TURN);
    records.want(Scope.RENAMES.key());
  }

  @Override
  public long newInodeId() {
    requireWritable();
    long id = mount.numbers.next();
    fresh.add(id);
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
      mount.guesses.note(directory, name, entry.inode());
    }
    return entry;
  }

  @Override
  public void addEntry(long directory, Name name, long child, FileType type) {
    requireWritable();
    entries.add(directory, name, child, type);
    mount.guesses.note(directory, name, child);
  }

  @Override
  public void removeEntry(long directory, Name name, long child) {
    requireWritable();
    records.delete(entries.keyOf(directory, name));
    mount.guesses.drop(directory, name);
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
  public LockTable locks(long id) {
    contended.add(id);
    claims.expectFence();
    return claims.locks(id);
  }

  @Override
  public void putLocks(long id, LockTable locks) {
    claims.fencedLease();
    changesLocks = true;
    records.guard(Scope.LOCKS.key(id));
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
  public void revive(long id) {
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
    Node node = changingData(inode);
    long size = Math.max(inode.sizeBytes(), offsetBytes + from.remaining());
    contents.write(node, offsetBytes, from);
    return node.sized(inode, size, mount.geometry);
  }

  @Override
  public Inode resize(Inode inode, long sizeBytes) {
    Node node = changingData(inode);
    if (sizeBytes <= inode.sizeBytes()) {
      contents.shrink(node, sizeBytes);
    }
    return node.sized(inode, sizeBytes, mount.geometry);
  }

  @Override
  public long seek(Inode inode, long offsetBytes, boolean forData) {
    Node node = node(inode.id());
    return forData
        ? contents.seekData(node, offsetBytes, inode.sizeBytes())
        : contents.seekHole(node, offsetBytes, inode.sizeBytes());
  }

  @Override
  public Progress reserve(Inode inode, long offsetBytes, long lengthBytes) {
    Node node = changingData(inode);
    long count = contents.reserve(node, offsetBytes, lengthBytes);
    return new Progress(node.sized(inode, inode.sizeBytes(), mount.geometry), count);
  }

  @Override
  public Progress punch(Inode inode, long offsetBytes, long lengthBytes) {
    Node node = changingData(inode);
    long count = contents.punch(node, offsetBytes, lengthBytes);
    return new Progress(node.sized(inode, inode.sizeBytes(), mount.geometry), count);
  }

  @Override
  public byte @Nullable [] getXattr(long id, XattrName name) {
    return node(id).mayHaveXattrs
        ? records.get(Scope.xattrKey(id, name), in -> in.raw(in.remaining()))
        : null;
  }

  @Override
  public List<XattrName> listXattrs(long id) {
    List<XattrName> names = new ArrayList<>();
    byte[] from = Scope.XATTR.key(id);
    boolean more = node(id).mayHaveXattrs;
    while (more) {
      List<byte[]> keys = records.scanKeys(from, Scope.XATTR.end(id), KvLimits.MAX_SCAN_ROWS);
      for (byte[] key : keys) {
        names.add(Scope.xattrNameIn(key));
        from = Keys.after(key);
      }
      more = keys.size() == KvLimits.MAX_SCAN_ROWS;
    }
    return names;
  }

  @Override
  public void putXattr(long id, XattrName name, byte[] value) {
    changing(peek(id)).mayHaveXattrs = true;
    records.put(Scope.xattrKey(id, name), value);
  }

  @Override
  public void removeXattr(long id, XattrName name) {
    requireWritable();
    records.delete(Scope.xattrKey(id, name));
  }

  /**
   * Stores a watch, and the inode as it is, so that a change under way is run again and sees it.
   */
  WatchTable.Entry watch(long id, long serial) {
    claims.expectFence();
    forUpdate(id);
    changed.add(id);
    WatchTable.Entry watch = new WatchTable.Entry(claims.fencedLease(), serial, 0, 0);
    new WatchTable(records, id).add(watch);
    return watch;
  }

  /** Runs the work and commits it. */
  <T> T complete(Work<T> work) {
    T result;
    try {
      result = work.run(this);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.IO) {
        // A refusal may rest on the lease too.
        claims.checkFence();
      }
      throw e;
    }
    commit();
    return result;
  }

  /** The turns to take before the next run. */
  Set<Long> contended() {
    return contended;
  }

  /** The files whose truncation has more steps to go. */
  List<Long> unfinishedCuts() {
    return changed.stream().filter(id -> node(id).cutting).toList();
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
    claims.close();
  }

  private void commit() {
    if (!changed.isEmpty() && mount.lease.isOverdue()) {
      claims.fencedLease();
    }
    claims.beforeCommit();
    Usage growth = Usage.NONE;
    for (long id : changed) {
      Node node = node(id);
      Before old = before.getOrDefault(id, new Before(Usage.NONE, false));
      node.write(records);
      growth = growth.plus(Usage.of(node.inode)).minus(old.usage());
      if (orphaned.contains(id) || (node.hasChore() && !old.hadChore())) {
        records.putNumber(Scope.CHORE.key(id), claims.presumedLease());
      } else if (old.hadChore() && !node.hasChore()) {
        records.delete(Scope.CHORE.key(id));
      }
    }
    if (!changed.isEmpty() || changesLocks || claims.hasHandlesToStore()) {
      held.forEach(id -> records.guard(Scope.INODE.key(id)));
    }
    if (locksRenames && !changed.isEmpty()) {
      records.guard(Scope.RENAMES.key());
      records.put(Scope.RENAMES.key(), Records.EMPTY);
    }
    Map<Long, List<WatchTable.Entry>> watchers = new HashMap<>();
    for (long id : changedContents) {
      watchers.put(id, new WatchTable(records, id).countChange(mount.lease.id()));
    }
    try {
      records.commit();
    } catch (FxfsException e) {
      if (changesLocks && e.code() == ErrorCode.IO) {
        mount.lease.noteDoubt();
      }
      throw e;
    }
    claims.committed();
    watchers.forEach(mount.watches::noteChange);
    if (!growth.equals(Usage.NONE)) {
      mount.lease.count(growth);
    }
  }

  /** A turn is of use only before the snapshot. One that comes later is taken for the next run. */
  private void takeTurn(long id) {
    if (!records.hasSnapshot() && turns.isEmpty()) {
      turns.cover(List.of(id));
    }
  }

  private Inode hold(long id, boolean mayOpen, boolean toChange) {
    if (mayOpen && !records.hasSnapshot()) {
      claims.expectFence();
    }
    if (toChange && !records.hasSnapshot()) {
      records.want(Scope.INODE.key(id));
      if (!expectsEntry) {
        WatchTable.want(records, id);
      }
      mount.precedence.look(records);
    }
    Inode inode = node(id).inode;
    if (!fresh.contains(id)) {
      held.add(id);
      contended.add(id);
    }
    return inode;
  }

  private Node node(long id) {
    Node node = nodes.get(id);
    if (node == null) {
      node = Node.read(records, id, mount.geometry);
      if (node == null) {
        throw missing(id);
      }
      nodes.put(id, node);
      before.put(id, new Before(Usage.of(node.inode), node.hasChore()));
    }
    return node;
  }

  private Node changing(Inode inode) {
    requireWritable();
    if (fresh.contains(inode.id())) {
      nodes.putIfAbsent(inode.id(), new Node(inode));
    }
    Node node = node(inode.id());
    changed.add(inode.id());
    return node;
  }

  private Node changingData(Inode inode) {
    Node node = changing(inode);
    if (node.cutting) {
      throw Unready.whileCutting(inode.id());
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
