package dev.fxfs.internal.cluster.etcd;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvMutation;
import dev.fxfs.internal.cluster.wire.Etcd.Compare;
import dev.fxfs.internal.cluster.wire.Etcd.KeyValue;
import dev.fxfs.internal.cluster.wire.Etcd.RangeRequest;
import dev.fxfs.internal.cluster.wire.Etcd.RequestOp;
import dev.fxfs.internal.cluster.wire.Etcd.ResponseOp;
import dev.fxfs.internal.cluster.wire.Etcd.TxnRequest;
import dev.fxfs.internal.cluster.wire.Etcd.TxnResponse;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** One transaction: reads at one revision, and a commit that compares what they saw. */
final class EtcdSession implements KvDriver.Session {
  /** etcd's default for the operations of one request. */
  private static final int MAX_OPERATIONS = 128;

  /** What the largest transaction safely leaves of etcd's default for a request, 1.5 MiB. */
  private static final int MAX_COMPARED_BYTES = 96 << 10;

  private final Members members;
  private final Receipts receipts;
  private final ScanSplitter scans;

  /**
   * The modification revision of each key that was read, or 0 if it was missing. A deletion resets
   * that to 0, so a comparison with the snapshot's revision alone would miss the deletion.
   */
  private final Map<ByteString, Long> seen = new HashMap<>();

  /** 0 before the first read. */
  private long revision;

  EtcdSession(Members members, Receipts receipts, ScanSplitter scans) {
    this.scans = scans;
    this.members = members;
    this.receipts = receipts;
  }

  @Override
  public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
    return get(keys, false, deadline);
  }

  @Override
  public List<KvEntry> scan(
      byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
    List<KvEntry> found = new ArrayList<>();
    scans.scan(
        ByteString.copyFrom(from),
        ByteString.copyFrom(to),
        limit,
        (start, end, rows) -> {
          RangeRequest.Builder part =
              range(start.toByteArray(), keysOnly).setRangeEnd(end).setLimit(rows);
          return read(List.of(part), found, deadline).getResponses(0).getResponseRange();
        });
    return found;
  }

  @Override
  public void commit(List<KvMutation> mutations, Deadline deadline) {
    List<byte[]> unseen =
        mutations.stream()
            .filter(KvMutation::guarded)
            .map(KvMutation::key)
            .filter(key -> !seen.containsKey(ByteString.copyFrom(key)))
            .toList();
    get(unseen, true, deadline);
    TxnRequest.Builder commit = TxnRequest.newBuilder();
    for (KvMutation mutation : mutations) {
      if (revision != 0) {
        commit.addCompare(unchanged(ByteString.copyFrom(mutation.key())));
      }
    }
    apply(commit, mutations, deadline);
  }

  @Override
  public void commitIfEqual(List<KvEntry> expected, List<KvMutation> mutations, Deadline deadline) {
    long bytes = expected.stream().mapToLong(row -> row.key().length + row.value().length).sum();
    if (bytes > MAX_COMPARED_BYTES) {
      KvDriver.Session.super.commitIfEqual(expected, mutations, deadline);
      return;
    }
    TxnRequest.Builder commit = TxnRequest.newBuilder();
    for (KvEntry row : expected) {
      Compare.Builder equal = commit.addCompareBuilder().setKey(ByteString.copyFrom(row.key()));
      if (row.value().length == 0) {
        equal.setTarget(Compare.CompareTarget.VERSION).setVersion(0);
      } else {
        equal.setTarget(Compare.CompareTarget.VALUE).setValue(ByteString.copyFrom(row.value()));
      }
    }
    apply(commit, mutations, deadline);
  }

  private void apply(TxnRequest.Builder commit, List<KvMutation> mutations, Deadline deadline) {
    for (KvMutation mutation : mutations) {
      ByteString key = ByteString.copyFrom(mutation.key());
      if (mutation.kind() == KvMutation.Kind.PUT) {
        ByteString value = ByteString.copyFrom(mutation.value());
        commit.addSuccessBuilder().getRequestPutBuilder().setKey(key).setValue(value);
      } else if (mutation.kind() == KvMutation.Kind.DELETE) {
        commit.addSuccessBuilder().getRequestDeleteRangeBuilder().setKey(key);
      }
    }
    new EtcdCommit(members, receipts, deadline).run(commit.build());
  }

  private Compare.Builder unchanged(ByteString key) {
    Compare.Builder compare = Compare.newBuilder().setKey(key).setTarget(Compare.CompareTarget.MOD);
    Long changed = seen.get(key);
    return changed != null
        ? compare.setResult(Compare.CompareResult.EQUAL).setModRevision(changed)
        : compare.setResult(Compare.CompareResult.LESS).setModRevision(revision + 1);
  }

  private List<KvEntry> get(List<byte[]> keys, boolean keysOnly, Deadline deadline) {
    List<KvEntry> found = new ArrayList<>();
    for (int start = 0; start < keys.size(); start += MAX_OPERATIONS) {
      List<byte[]> batch = keys.subList(start, Math.min(keys.size(), start + MAX_OPERATIONS));
      read(batch.stream().map(key -> range(key, keysOnly)).toList(), found, deadline);
      batch.forEach(key -> seen.putIfAbsent(ByteString.copyFrom(key), 0L));
    }
    return found;
  }

  /** The first read needs the quorum. Any member that has its revision can serve later ones. */
  private RangeRequest.Builder range(byte[] key, boolean keysOnly) {
    return RangeRequest.newBuilder()
        .setKey(ByteString.copyFrom(key))
        .setKeysOnly(keysOnly)
        .setRevision(revision)
        .setSerializable(revision != 0);
  }

  /** Adds the entries to {@code found}. */
  @CanIgnoreReturnValue
  private TxnResponse read(
      List<RangeRequest.Builder> ranges, List<KvEntry> found, Deadline deadline) {
    TxnRequest.Builder request = TxnRequest.newBuilder();
    ranges.forEach(range -> request.addSuccess(RequestOp.newBuilder().setRequestRange(range)));
    TxnResponse reply = members.retry(request.build(), deadline);
    if (revision == 0) {
      revision = reply.getHeader().getRevision();
    }
    for (ResponseOp each : reply.getResponsesList()) {
      for (KeyValue entry : each.getResponseRange().getKvsList()) {
        seen.put(entry.getKey(), entry.getModRevision());
        found.add(new KvEntry(entry.getKey().toByteArray(), entry.getValue().toByteArray()));
      }
    }
    return reply;
  }
}
