package dev.fxfs.internal.cluster.etcd;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.rpc.RpcFailure;
import dev.fxfs.internal.cluster.wire.Etcd.Acknowledgement;
import dev.fxfs.internal.cluster.wire.Etcd.LeaseRevokeRequest;
import dev.fxfs.internal.cluster.wire.EtcdMethods;
import java.time.Duration;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The receipts that no commit is using. Safe for use by many threads. */
final class Receipts {
  private static final Logger LOG = LoggerFactory.getLogger(Receipts.class);

  /** Never renewed: it is longer than {@link #MAX_REUSE} plus the longest time-out. */
  private static final Duration LEASE = Duration.ofHours(1);

  private static final Duration MAX_REUSE = Duration.ofMinutes(30);

  /** Revoking the leases on close is optional, since they expire anyway. */
  private static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(4);

  private final Members members;
  private final String prefix;
  private final Deque<Receipt> free = new ConcurrentLinkedDeque<>();

  Receipts(Members members, String name) {
    this.members = members;
    this.prefix = ClusterUrl.ROOT + name + ":receipt/";
  }

  Receipt take(Deadline deadline) {
    long now = System.nanoTime();
    for (Receipt receipt = free.poll(); receipt != null; receipt = free.poll()) {
      if (now - receipt.createdNanos() < MAX_REUSE.toNanos()) {
        return receipt;
      }
    }
    long lease = members.grantLease(LEASE, deadline);
    return new Receipt(ByteString.copyFromUtf8(prefix + Long.toHexString(lease)), lease, 0, now);
  }

  /** The receipt's version must be known, and no request in flight may be able to change it. */
  void release(Receipt receipt) {
    free.push(receipt);
  }

  void close() {
    try (Deadline deadline = new Deadline(CLOSE_TIMEOUT)) {
      for (Receipt receipt = free.poll();
          receipt != null && deadline.remainingMillis() > 0;
          receipt = free.poll()) {
        LeaseRevokeRequest request =
            LeaseRevokeRequest.newBuilder().setLease(receipt.lease()).build();
        members.send(EtcdMethods.LEASE_REVOKE, request, Acknowledgement::getHeader, deadline);
      }
    } catch (RpcFailure e) {
      LOG.debug("left the receipts to expire: {}", e.getMessage());
    }
  }
}
