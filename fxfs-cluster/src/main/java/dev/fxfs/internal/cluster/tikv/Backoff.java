package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.rpc.RpcFailure;
import dev.fxfs.internal.device.FxfsException;
import org.tikv.common.log.SlowLog;
import org.tikv.common.log.SlowLogEmptyImpl;
import org.tikv.common.util.BackOffFunction.BackOffFuncType;
import org.tikv.common.util.BackOffer;
import org.tikv.shade.io.grpc.Status;

/** Limits the TiKV client's own retries to a {@link Deadline}, and remembers why they failed. */
final class Backoff implements BackOffer {
  private final Deadline deadline;
  private final long clusterId;
  private final boolean tls;
  private String lastError = "it knows no region or store for the key";

  Backoff(Deadline deadline, long clusterId, boolean tls) {
    this.deadline = deadline;
    this.clusterId = clusterId;
    this.tls = tls;
  }

  void note(Exception failure) {
    // The client wraps what pause() throws, which already says why.
    if (!(failure.getCause() instanceof FxfsException)) {
      lastError = RpcFailure.reasonOf(Status.fromThrowable(failure), tls);
    }
  }

  void pause() {
    deadline.pauseAfter("the placement driver's leader: " + lastError);
  }

  @Override
  public void doBackOff(BackOffFuncType kind, Exception failure) {
    note(failure);
    pause();
  }

  @Override
  public void doBackOffWithMaxSleep(BackOffFuncType kind, long maxMillis, Exception failure) {
    doBackOff(kind, failure);
  }

  @Override
  public boolean canRetryAfterSleep(BackOffFuncType kind) {
    return deadline.pause();
  }

  /** Does nothing: a back-off always follows, which checks the deadline and knows the reason. */
  @Override
  public void checkTimeout() {}

  @Override
  public SlowLog getSlowLog() {
    return SlowLogEmptyImpl.INSTANCE;
  }

  @Override
  public Long getClusterId() {
    return clusterId;
  }
}
