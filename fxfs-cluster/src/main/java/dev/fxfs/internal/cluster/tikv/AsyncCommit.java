package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.wire.Tikv.CheckSecondaryLocksRequest;
import dev.fxfs.internal.cluster.wire.Tikv.CheckSecondaryLocksResponse;
import dev.fxfs.internal.cluster.wire.Tikv.LockInfo;
import dev.fxfs.internal.cluster.wire.TikvMethods;
import java.util.List;

/**
 * The fate of another program's async commit whose client is gone. Such a transaction is committed
 * once all its keys are locked, so its primary key alone does not tell. Asking for a key that is
 * not locked yet keeps it from being locked later.
 */
final class AsyncCommit {
  private long commitTime;
  private boolean decided;
  private boolean fellBack;

  /** Asks the stores for the secondary keys. */
  AsyncCommit(Regions regions, LockInfo primary, Deadline deadline) {
    commitTime = primary.getMinCommitTs();
    List<ByteString> keys = primary.getSecondariesList().stream().sorted(TikvRegion.ORDER).toList();
    regions.inBatches(
        keys,
        deadline,
        (route, batch) -> {
          CheckSecondaryLocksRequest request =
              CheckSecondaryLocksRequest.newBuilder()
                  .setContext(route.reserveContext())
                  .setStartVersion(primary.getLockVersion())
                  .addAllKeys(batch)
                  .build();
          if (!decided) {
            note(route.send(TikvMethods.CHECK_SECONDARY_LOCKS, request), batch.size());
          }
        });
  }

  /** Whether it went on in two phases, so that its primary key decides after all. */
  boolean fellBack() {
    return fellBack;
  }

  /** 0 if it is rolled back. */
  long commitTime() {
    return commitTime;
  }

  private void note(CheckSecondaryLocksResponse reply, int asked) {
    if (reply.hasError()) {
      throw LockResolver.unexpected(reply.getError());
    } else if (reply.getLocksCount() < asked) {
      decided = true;
      commitTime = reply.getCommitTs();
      return;
    }
    for (LockInfo lock : reply.getLocksList()) {
      fellBack |= !lock.getUseAsyncCommit();
      commitTime = Math.max(commitTime, lock.getMinCommitTs());
    }
  }
}
