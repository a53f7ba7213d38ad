package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.cluster.kv.KvMutation.Kind;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * A cluster in memory, with the smallest limits and hardly more conflicts than {@link
 * KvTransaction} promises, so that code which passes on it relies on little else. Its faults strike
 * at once, without waiting for a time-out. Safe for use by many threads. Keeps history until told
 * otherwise.
 */
public final class MemoryCluster implements TestCluster {
  private static final byte[] NONE = {};

  /** For each key, its values by the version that wrote them; an empty one is a deletion. */
  private final NavigableMap<byte[], NavigableMap<Long, byte[]>> history =
      new TreeMap<>(KvKeys.ORDER);

  private long version;
  private long oldestVersion;
  private long storedBytes;
  private long capacityBytes = Long.MAX_VALUE;
  private boolean reachable = true;
  private long commitsBeforeCut = -1;
  private boolean applyCutCommit;

  /** Only the name counts: the server in it is never dialled. */
  @Override
  public ClusterUrl url(String name) {
    return ClusterUrl.parse("etcd://memory.invalid/" + name);
  }

  @Override
  public KvStore open(ClusterUrl url) {
    return new KvStore(new Driver(), url);
  }

  /** While false, every call fails with IO. Calls off a cut that is still to come. */
  public synchronized void setReachable(boolean reachable) {
    this.reachable = reachable;
    commitsBeforeCut = -1;
  }

  /** Lets this many commits pass. The next fails with IO, applied or not, and so do later calls. */
  public synchronized void cutAfterCommits(long count, boolean applyCutCommit) {
    this.commitsBeforeCut = count;
    this.applyCutCommit = applyCutCommit;
  }

  /** A commit that would grow {@link #storedBytes} past this fails with NO_SPACE. */
  public synchronized void setCapacityBytes(long bytes) {
    capacityBytes = bytes;
  }

  /** The size of all names' present keys and values. */
  public synchronized long storedBytes() {
    return storedBytes;
  }

  /** Frees old versions. Transactions that read them get a conflict. */
  public synchronized void discardHistory() {
    oldestVersion = version;
    history.values().forEach(versions -> versions.headMap(versions.lastKey()).clear());
    history.values().removeIf(versions -> versions.lastEntry().getValue().length == 0);
  }

  @Override
  public void close() {
    setReachable(false);
  }

  private byte[] valueAt(byte[] key, long at) {
    NavigableMap<Long, byte[]> versions = history.get(key);
    Map.Entry<Long, byte[]> found = versions == null ? null : versions.floorEntry(at);
    return found == null ? NONE : found.getValue();
  }

  private void apply(List<KvMutation> writes) {
    long growth = 0;
    for (KvMutation write : writes) {
      growth +=
          sizeOf(write.key(), write.value()) - sizeOf(write.key(), valueAt(write.key(), version));
    }
    if (growth > 0 && storedBytes + growth > capacityBytes) {
      throw new FxfsException(ErrorCode.NO_SPACE, "the cluster is full");
    }
    reachable = commitsBeforeCut-- != 0;
    if (reachable || applyCutCommit) {
      version++;
      storedBytes += growth;
      writes.forEach(
          write ->
              history
                  .computeIfAbsent(write.key(), key -> new TreeMap<>())
                  .put(version, write.value()));
    }
    requireReachable();
  }

  private static long sizeOf(byte[] key, byte[] value) {
    return value.length == 0 ? 0 : key.length + value.length;
  }

  private void requireReachable() {
    if (!reachable) {
      throw new FxfsException(ErrorCode.IO, "the cluster does not answer");
    }
  }

  private final class Driver implements KvDriver {
    private final RpcCounters traffic = new RpcCounters();

    @Override
    public KvLimits limits() {
      return KvLimits.SMALLEST;
    }

    @Override
    public RpcCounters traffic() {
      return traffic;
    }

    @Override
    public Session begin() {
      return new MemorySession(traffic);
    }

    @Override
    public void close() {}
  }

  private final class MemorySession implements KvDriver.Session {
    private final RpcCounters traffic;
    private final Set<byte[]> seen = new TreeSet<>(KvKeys.ORDER);
    private long snapshot = -1;

    MemorySession(RpcCounters traffic) {
      this.traffic = traffic;
    }

    @Override
    public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
      synchronized (MemoryCluster.this) {
        request(keys.stream().mapToLong(key -> key.length).sum());
        return read(keys, keys.size(), false);
      }
    }

    @Override
    public List<KvEntry> scan(
        byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
      synchronized (MemoryCluster.this) {
        request(from.length + to.length);
        return read(history.subMap(from, to).keySet(), limit, keysOnly);
      }
    }

    @Override
    public void commit(List<KvMutation> mutations, Deadline deadline) {
      synchronized (MemoryCluster.this) {
        request(mutations.stream().mapToLong(KvMutation::sizeBytes).sum());
        for (KvMutation mutation : mutations) {
          byte[] key = mutation.key();
          // Each write stores an array of its own, so identity tells the versions apart.
          byte[] then = valueAt(key, snapshot);
          byte[] now = valueAt(key, version);
          boolean watched = mutation.guarded() || seen.contains(key) || then.length == 0;
          if (watched && then != now && then.length + now.length > 0) {
            throw KvConflictException.changed();
          }
        }
        apply(mutations.stream().filter(mutation -> mutation.kind() != Kind.GUARD).toList());
      }
    }

    private void request(long bytes) {
      traffic.countRequest(bytes);
      requireReachable();
      if (snapshot < 0) {
        snapshot = version;
      } else if (snapshot < oldestVersion) {
        throw KvConflictException.tooOld();
      }
    }

    private List<KvEntry> read(Collection<byte[]> keys, int limit, boolean keysOnly) {
      List<KvEntry> found = new ArrayList<>();
      for (Iterator<byte[]> each = keys.iterator(); each.hasNext() && found.size() < limit; ) {
        byte[] key = each.next();
        byte[] value = valueAt(key, snapshot);
        if (value.length > 0) {
          seen.add(key);
          found.add(new KvEntry(key, keysOnly ? NONE : value.clone()));
          traffic.countReply(key.length + (keysOnly ? 0 : value.length));
        }
      }
      return found;
    }
  }
}
