package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvMutation;
import dev.fxfs.internal.posix.backend.Backend;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * A transaction of a mount whose lease may be overdue. The name may then hold a newer format or
 * another file system, so the snapshot is used only if its head is still the mount's. One thread.
 *
 * <p>The lease is looked at after each read, since the process may have been stopped just before.
 */
final class HeadCheckingSession extends ForwardingSession {
  private final byte[] prefix;
  private final SharedSuperblock superblock;
  private final OwnLease lease;
  private boolean checked;

  HeadCheckingSession(
      KvDriver.Session inner, byte[] prefix, SharedSuperblock superblock, OwnLease lease) {
    super(inner);
    this.prefix = prefix;
    this.superblock = superblock;
    this.lease = lease;
  }

  @Override
  public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
    if (isDue()) {
      return getWithHead(keys, deadline);
    }
    List<KvEntry> found = super.get(keys, deadline);
    checkIfDue(deadline);
    return found;
  }

  @Override
  public List<KvEntry> scan(
      byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
    List<KvEntry> rows = super.scan(from, to, limit, keysOnly, deadline);
    checkIfDue(deadline);
    return rows;
  }

  @Override
  public void commit(List<KvMutation> mutations, Deadline deadline) {
    checkIfDue(deadline);
    super.commit(mutations, deadline);
  }

  private boolean isDue() {
    return !checked && lease.isOverdue();
  }

  private void checkIfDue(Deadline deadline) {
    if (isDue()) {
      getWithHead(List.of(), deadline);
    }
  }

  /** Takes one request, since a read-only mount without a lease does this in every call. */
  @CanIgnoreReturnValue
  private List<KvEntry> getWithHead(List<byte[]> keys, Deadline deadline) {
    byte[] head = KvKeys.concat(prefix, KvKeys.head());
    byte[] root = KvKeys.concat(prefix, KeyKind.INODE.key(Backend.ROOT));
    Set<byte[]> wanted = new TreeSet<>(KvKeys.ORDER);
    wanted.addAll(keys);
    wanted.add(head);
    Map<byte[], KvEntry> found = new TreeMap<>(KvKeys.ORDER);
    super.get(List.copyOf(wanted), deadline).forEach(row -> found.put(row.key(), row));
    KvEntry stored = found.get(head);
    superblock.requireSame(
        stored == null ? null : stored.value(),
        () -> !super.get(List.of(root), deadline).isEmpty());
    checked = true;
    return keys.stream().map(found::get).filter(Objects::nonNull).toList();
  }
}
