package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.RangeProgress;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.TransactionBody;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * A back end on the heap. It runs every transaction twice, undoing the first run, and fails work
 * that touches what it has not locked.
 */
public final class MemoryBackend implements Backend {
  private final AtomicInteger xattrListings = new AtomicInteger();
  public static final long TOTAL_BYTES = 1L << 40;
  public static final int PAGE_BYTES = 4096;

  private final Map<Long, Inode> inodes = new HashMap<>();
  private final Map<Long, NavigableMap<Name, DirectoryEntry>> byName = new HashMap<>();
  private final Map<Long, NavigableMap<Long, DirectoryEntry>> byCookie = new HashMap<>();
  private final Map<Long, NavigableMap<Long, byte[]>> pages = new HashMap<>();
  private final Map<Long, NavigableMap<XattrName, byte[]>> xattrs = new HashMap<>();
  private final Map<Long, Long> references = new HashMap<>();
  private final Set<Long> orphans = new HashSet<>();
  private long nextId = ROOT + 1;
  private long nextCookie = DirectoryEntry.MIN_COOKIE;
  private volatile Runnable onSync = () -> {};
  private volatile Runnable onChange = () -> {};
  private volatile boolean lastFreedSpace;

  public MemoryBackend() {
    Timestamp t = new Timestamp(0, 0);
    inodes.put(
        ROOT,
        new Inode(ROOT, FileType.DIRECTORY, 0755, 0, 0, 2, 0, 0, 0, ROOT, t, t, t, t, Set.of()));
  }

  /** Runs in each sync, without the lock. It may block or throw. */
  public void onSync(Runnable action) {
    onSync = action;
  }

  /** Runs before a transaction that has changed something commits. It may throw. */
  public void onChange(Runnable action) {
    onChange = action;
  }

  public synchronized Map<Long, Long> references() {
    return Map.copyOf(references);
  }

  public synchronized Map<Long, Inode> inodes() {
    return Map.copyOf(inodes);
  }

  public boolean lastFreedSpace() {
    return lastFreedSpace;
  }

  /** Bypasses the POSIX rules, to simulate corruption. */
  public synchronized void overwrite(Inode inode) {
    inodes.put(inode.id(), inode);
  }

  /** Bypasses the POSIX rules, to simulate corruption. */
  public synchronized void lose(long id) {
    inodes.remove(id);
  }

  /** How often the attributes of a file were listed. */
  int xattrListings() {
    return xattrListings.get();
  }

  @Override
  public synchronized <T> T transact(TransactionBody<T> work) {
    Run dryRun = new Run();
    try {
      work.run(dryRun);
    } finally {
      dryRun.undo();
    }
    Run run = new Run();
    try {
      T result = work.run(run);
      run.commit();
      return result;
    } finally {
      run.undo();
    }
  }

  @Override
  public synchronized void forget(long inode, long count) {
    references.computeIfPresent(inode, (id, held) -> held > count ? held - count : null);
    deleteIfUnused(inode);
  }

  private void deleteIfUnused(long id) {
    if (!references.containsKey(id) && orphans.remove(id)) {
      List.of(inodes, byName, byCookie, pages, xattrs).forEach(map -> map.remove(id));
    }
  }

  @Override
  public void sync() {
    onSync.run();
  }

  @Override
  public synchronized SpaceUsage space() {
    long used = inodes.values().stream().mapToLong(Inode::allocatedBytes).sum();
    long free = TOTAL_BYTES - used;
    return new SpaceUsage(TOTAL_BYTES, free, free - PAGE_BYTES, inodes.size(), 1000);
  }

  @Override
  public boolean isReadOnly() {
    return false;
  }

  @Override
  public long maxFileBytes() {
    return Long.MAX_VALUE;
  }

  @Override
  public CachePolicy cachePolicy() {
    return CachePolicy.EXCLUSIVE;
  }

  private static void require(boolean condition, String rule) {
    if (!condition) {
      throw new AssertionError("the work broke the contract: " + rule);
    }
  }

  private final class Run implements BackendTransaction {
    private final Deque<Runnable> undoLog = new ArrayDeque<>();
    private final Set<Long> exclusive = new HashSet<>();
    private final Set<Long> locked = new HashSet<>();
    private final List<Long> retained = new ArrayList<>();
    private final List<Long> orphaned = new ArrayList<>();
    private final List<Long> revived = new ArrayList<>();
    private boolean freesSpace;

    void commit() {
      if (!undoLog.isEmpty()) {
        onChange.run();
        lastFreedSpace = freesSpace;
      }
      undoLog.clear();
      retained.forEach(id -> references.merge(id, 1L, Long::sum));
      revived.forEach(orphans::remove);
      orphans.addAll(orphaned);
      orphaned.forEach(MemoryBackend.this::deleteIfUnused);
    }

    void undo() {
      undoLog.forEach(Runnable::run);
    }

    /** A null value removes the key. */
    private <K, V> void set(long owner, Map<K, V> map, K key, V value) {
      require(exclusive.contains(owner), "changes need forUpdate");
      V old = map.get(key);
      undoLog.push(() -> map.compute(key, (k, v) -> old));
      map.compute(key, (k, v) -> value);
    }

    private <K, V> NavigableMap<K, V> partOf(Map<Long, NavigableMap<K, V>> all, long id) {
      require(locked.contains(id), "entries and data need a lock");
      return all.computeIfAbsent(id, k -> new TreeMap<>());
    }

    @Override
    public Inode forUpdate(long id) {
      exclusive.add(id);
      return forShare(id);
    }

    @Override
    public Inode forShare(long id) {
      locked.add(id);
      return peek(id);
    }

    @Override
    public Inode peek(long id) {
      Inode inode = inodes.get(id);
      if (inode == null) {
        throw new FxfsException(ErrorCode.NOT_FOUND, "no inode " + id);
      }
      return inode;
    }

    @Override
    public void lockRenames() {
      require(Thread.holdsLock(MemoryBackend.this), "a transaction stays on its thread");
    }

    @Override
    public long newInodeId() {
      exclusive.add(nextId);
      locked.add(nextId);
      return nextId++;
    }

    @Override
    public void put(Inode inode) {
      set(inode.id(), inodes, inode.id(), inode);
    }

    @Override
    public DirectoryEntry lookup(long directory, Name name) {
      return partOf(byName, directory).get(name);
    }

    @Override
    public void addEntry(long directory, Name name, long child, FileType type) {
      require(lookup(directory, name) == null, "a new name is free");
      DirectoryEntry entry = new DirectoryEntry(name, child, type, nextCookie++);
      set(directory, partOf(byName, directory), name, entry);
      set(directory, partOf(byCookie, directory), entry.cookie(), entry);
    }

    @Override
    public void removeEntry(long directory, Name name, long child) {
      DirectoryEntry entry = lookup(directory, name);
      require(entry != null && entry.inode() == child, "a removed entry exists");
      set(directory, partOf(byName, directory), name, null);
      set(directory, partOf(byCookie, directory), entry.cookie(), null);
    }

    @Override
    public List<DirectoryEntry> list(long directory, long afterCookie, int max) {
      List<DirectoryEntry> entries = new ArrayList<>();
      var rest = partOf(byCookie, directory).tailMap(afterCookie, false).values().iterator();
      while (entries.size() < max && rest.hasNext()) {
        entries.add(rest.next());
      }
      return entries;
    }

    @Override
    public void retain(long id) {
      retained.add(id);
    }

    @Override
    public void orphan(long id) {
      require(peek(id).links() == 0, "an orphan has no links");
      orphaned.add(id);
      freesSpace = true;
    }

    @Override
    public void cancelOrphan(long id) {
      require(orphans.contains(id), "only an orphan is revived");
      revived.add(id);
    }

    @Override
    public void freesSpace() {
      freesSpace = true;
    }

    @Override
    public void read(Inode inode, long offsetBytes, ByteBuffer into) {
      require(offsetBytes + into.remaining() <= inode.sizeBytes(), "reads stay within the size");
      for (long at = offsetBytes; into.hasRemaining(); ) {
        int start = (int) (at % PAGE_BYTES);
        int count = Math.min(into.remaining(), PAGE_BYTES - start);
        into.put(copyOfPage(inode, at / PAGE_BYTES), start, count);
        at += count;
      }
    }

    @Override
    public Inode write(Inode inode, long offsetBytes, ByteBuffer from) {
      require(from.hasRemaining() && from.remaining() <= MAX_WRITE_BYTES, "writes are bounded");
      long at = offsetBytes;
      while (from.hasRemaining()) {
        int start = (int) (at % PAGE_BYTES);
        int count = Math.min(from.remaining(), PAGE_BYTES - start);
        byte[] page = copyOfPage(inode, at / PAGE_BYTES);
        from.get(page, start, count);
        set(inode.id(), partOf(pages, inode.id()), at / PAGE_BYTES, page);
        at += count;
      }
      return sized(inode, Math.max(at, inode.sizeBytes()));
    }

    @Override
    public Inode resize(Inode inode, long sizeBytes) {
      NavigableMap<Long, byte[]> own = partOf(pages, inode.id());
      for (long index : List.copyOf(own.tailMap(sizeBytes / PAGE_BYTES).keySet())) {
        int kept = (int) Math.max(0, sizeBytes - index * PAGE_BYTES);
        byte[] page = Arrays.copyOf(Arrays.copyOf(own.get(index), kept), PAGE_BYTES);
        set(inode.id(), own, index, kept == 0 ? null : page);
      }
      return sized(inode, sizeBytes);
    }

    @Override
    public long seek(Inode inode, long offsetBytes, boolean forData) {
      NavigableMap<Long, byte[]> own = partOf(pages, inode.id());
      Long index = forData ? own.ceilingKey(offsetBytes / PAGE_BYTES) : null;
      if (!forData) {
        index = offsetBytes / PAGE_BYTES;
        while (own.containsKey(index)) {
          index++;
        }
      }
      return index == null || index > (inode.sizeBytes() - 1) / PAGE_BYTES
          ? inode.sizeBytes()
          : Math.max(offsetBytes, index * PAGE_BYTES);
    }

    /** One page a step. */
    @Override
    public RangeProgress reserve(Inode inode, long offsetBytes, long lengthBytes) {
      long index = offsetBytes / PAGE_BYTES;
      set(inode.id(), partOf(pages, inode.id()), index, copyOfPage(inode, index));
      long count = Math.min(lengthBytes, PAGE_BYTES - offsetBytes % PAGE_BYTES);
      return new RangeProgress(sized(inode, inode.sizeBytes()), count);
    }

    @Override
    public RangeProgress punchHole(Inode inode, long offsetBytes, long lengthBytes) {
      NavigableMap<Long, byte[]> own = partOf(pages, inode.id());
      long last = offsetBytes + lengthBytes - 1;
      for (long index :
          List.copyOf(own.subMap(offsetBytes / PAGE_BYTES, last / PAGE_BYTES + 1).keySet())) {
        int from = (int) Math.max(0, offsetBytes - index * PAGE_BYTES);
        int to = (int) Math.min(PAGE_BYTES, last + 1 - index * PAGE_BYTES);
        byte[] page = copyOfPage(inode, index);
        Arrays.fill(page, from, to, (byte) 0);
        set(inode.id(), own, index, to - from == PAGE_BYTES ? null : page);
      }
      return new RangeProgress(sized(inode, inode.sizeBytes()), lengthBytes);
    }

    @Override
    public byte[] getXattr(long id, XattrName name) {
      byte[] value = partOf(xattrs, id).get(name);
      return value == null ? null : value.clone();
    }

    @Override
    public List<XattrName> listXattrs(long id) {
      xattrListings.incrementAndGet();
      return List.copyOf(partOf(xattrs, id).keySet());
    }

    @Override
    public void putXattr(long id, XattrName name, byte[] value) {
      require(inodes.containsKey(id), "an inode is put before its attributes");
      set(id, partOf(xattrs, id), name, value.clone());
    }

    @Override
    public void removeXattr(long id, XattrName name) {
      require(getXattr(id, name) != null, "a removed attribute exists");
      set(id, partOf(xattrs, id), name, null);
    }

    private byte[] copyOfPage(Inode inode, long index) {
      byte[] page = partOf(pages, inode.id()).get(index);
      return page == null ? new byte[PAGE_BYTES] : page.clone();
    }

    private Inode sized(Inode inode, long sizeBytes) {
      return inode.withSize(sizeBytes, (long) partOf(pages, inode.id()).size() * PAGE_BYTES);
    }
  }
}
