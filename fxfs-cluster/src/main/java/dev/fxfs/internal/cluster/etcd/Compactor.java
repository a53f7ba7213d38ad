package dev.fxfs.internal.cluster.etcd;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.wire.Etcd.Acknowledgement;
import dev.fxfs.internal.cluster.wire.Etcd.CompactionRequest;
import dev.fxfs.internal.cluster.wire.Etcd.RangeRequest;
import dev.fxfs.internal.cluster.wire.Etcd.RangeResponse;
import dev.fxfs.internal.cluster.wire.Etcd.TxnRequest;
import dev.fxfs.internal.cluster.wire.EtcdMethods;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Discards etcd's old versions, which by default it keeps until it is full. The history is the
 * whole cluster's, so it is left alone if any key is another program's, or cannot be read.
 *
 * <p>Two keys are written together. The timer key expires with its lease, and the mark key's
 * revision is then old enough to compact. So no clock is trusted, and even short-lived clients
 * share the work.
 */
final class Compactor {
  private static final Logger LOG = LoggerFactory.getLogger(Compactor.class);

  private static final ByteString MARK = ByteString.copyFromUtf8(ClusterUrl.ROOT + ":history/mark");
  private static final ByteString TIMER =
      ByteString.copyFromUtf8(ClusterUrl.ROOT + ":history/timer");

  /** The lowest key. As the end of a range it means that there is no end. */
  private static final ByteString ZERO = ByteString.copyFromUtf8("\0");

  private final Members members;
  private final Duration kept;

  Compactor(Members members, Duration kept) {
    this.members = members;
    this.kept = kept;
  }

  void runRound(Supplier<Deadline> deadlines) {
    if (mayHoldForeignKeys(deadlines) || read(TIMER, ByteString.EMPTY, deadlines).getCount() > 0) {
      return;
    }
    RangeResponse mark = read(MARK, ByteString.EMPTY, deadlines);
    if (mark.getKvsCount() > 0) {
      compact(mark.getKvs(0).getModRevision(), deadlines);
    }
    long lease = members.grantLease(kept, deadlines.get());
    TxnRequest.Builder both = TxnRequest.newBuilder();
    both.addSuccessBuilder().getRequestPutBuilder().setKey(MARK);
    both.addSuccessBuilder().getRequestPutBuilder().setKey(TIMER).setLease(lease);
    members.retry(both.build(), deadlines.get());
  }

  private void compact(long revision, Supplier<Deadline> deadlines) {
    // Another client may have written both keys since the timer was found missing.
    if (read(TIMER, ByteString.EMPTY, deadlines).getCount() > 0) {
      return;
    }
    try {
      members.retry(
          EtcdMethods.COMPACT,
          CompactionRequest.newBuilder().setRevision(revision).build(),
          Acknowledgement::getHeader,
          deadlines.get());
    } catch (KvConflictException e) {
      LOG.debug("etcd is compacted past revision {} already", revision);
    }
  }

  private boolean mayHoldForeignKeys(Supplier<Deadline> deadlines) {
    try {
      return read(ZERO, ByteString.copyFromUtf8(ClusterUrl.ROOT), deadlines).getCount() > 0
          || read(ByteString.copyFromUtf8(ClusterUrl.ROOT_END), ZERO, deadlines).getCount() > 0;
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.ACCESS_DENIED) {
        throw e;
      }
      return true;
    }
  }

  /** An empty end reads the one key. */
  private RangeResponse read(ByteString key, ByteString end, Supplier<Deadline> deadlines) {
    RangeRequest request =
        RangeRequest.newBuilder()
            .setKey(key)
            .setRangeEnd(end)
            .setLimit(1)
            .setKeysOnly(true)
            .build();
    return members.retry(EtcdMethods.RANGE, request, RangeResponse::getHeader, deadlines.get());
  }
}
