package dev.fxfs.internal.cluster.etcd;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.wire.Etcd.Compare;
import dev.fxfs.internal.cluster.wire.Etcd.KeyValue;
import dev.fxfs.internal.cluster.wire.Etcd.RangeRequest;
import dev.fxfs.internal.cluster.wire.Etcd.RequestOp;
import dev.fxfs.internal.cluster.wire.Etcd.TxnRequest;
import dev.fxfs.internal.cluster.wire.Etcd.TxnResponse;
import java.util.List;

/**
 * A key that records the outcome of one commit at a time.
 *
 * @param lease deletes the key once its client is gone, after which every write of the key fails
 * @param version how often the key has been written; the next write depends on it
 * @param createdNanos when the lease was asked for
 */
record Receipt(ByteString key, long lease, long version, long createdNanos) {
  private static final ByteString APPLIED = ByteString.copyFromUtf8("applied");
  private static final ByteString VOID = ByteString.copyFromUtf8("void");

  enum Outcome {
    /** Neither the commit nor its voiding has been applied so far. */
    OPEN,
    APPLIED,
    VOID,
    /** The lease has expired, and the record with it. */
    UNKNOWN
  }

  Receipt next() {
    return new Receipt(key, lease, version + 1, createdNanos);
  }

  /** Extends the commit so that it takes effect at most once, and never after {@link #voiding}. */
  TxnRequest attachTo(TxnRequest commit) {
    return write(commit.toBuilder(), APPLIED);
  }

  TxnRequest voiding() {
    return write(TxnRequest.newBuilder(), VOID);
  }

  TxnRequest reading() {
    return TxnRequest.newBuilder().addSuccess(read()).build();
  }

  /** Interprets the reply to {@link #reading}, or to a write that did not succeed. */
  Outcome outcomeIn(TxnResponse reply) {
    List<KeyValue> found = reply.getResponses(0).getResponseRange().getKvsList();
    long foundVersion = found.isEmpty() ? 0 : found.get(0).getVersion();
    if (foundVersion == version) {
      return Outcome.OPEN;
    } else if (foundVersion != version + 1) {
      return Outcome.UNKNOWN;
    }
    return found.get(0).getValue().equals(APPLIED) ? Outcome.APPLIED : Outcome.VOID;
  }

  private TxnRequest write(TxnRequest.Builder request, ByteString value) {
    request
        .addCompareBuilder()
        .setKey(key)
        .setTarget(Compare.CompareTarget.VERSION)
        .setVersion(version);
    request.addSuccessBuilder().getRequestPutBuilder().setKey(key).setValue(value).setLease(lease);
    return request.addFailure(read()).build();
  }

  private RequestOp read() {
    return RequestOp.newBuilder().setRequestRange(RangeRequest.newBuilder().setKey(key)).build();
  }
}
