package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.Objects;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A follower's connection to a cluster. It takes the replica over once at most, so two followers
 * cannot keep displacing each other.
 */
public final class ClusterLink implements ReplicaLink {
  private static final Set<ErrorCode> PERMANENT =
      Set.of(
          ErrorCode.NOT_PERMITTED,
          ErrorCode.NOT_FXFS,
          ErrorCode.TOO_NEW,
          ErrorCode.NOT_FOUND,
          ErrorCode.READ_ONLY);

  private final SourceVolume origin;
  private final Supplier<KvStore> connect;
  private final boolean takeOver;
  private volatile @Nullable KvStore store;
  private volatile @Nullable ReplicaSender sender;

  /** {@code connect} is called until it succeeds. */
  public ClusterLink(SourceVolume origin, Supplier<KvStore> connect, boolean takeOver) {
    this.origin = origin;
    this.connect = connect;
    this.takeOver = takeOver;
  }

  @Override
  public void connect() {
    if (store == null) {
      store = connect.get();
    }
  }

  @Override
  public boolean isCurrent() {
    ReplicaSender active = sender;
    return active != null && active.isCurrent();
  }

  @Override
  public boolean verifies() {
    return true;
  }

  @Override
  public boolean isCollected() {
    ReplicaSender active = sender;
    return active != null && active.isCollected();
  }

  @Override
  public long send(boolean verify, Runnable betweenSteps) {
    ReplicaSender active =
        sender == null ? new ReplicaSender(origin, Objects.requireNonNull(store)) : sender;
    sender = active;
    return active
        .send(
            takeOver && !active.wasAdmitted(),
            verify ? Verification.FOLLOWER : Verification.NONE,
            (done, total) -> betweenSteps.run())
        .repairedPages();
  }

  @Override
  public boolean isPermanent(FxfsException failure) {
    return PERMANENT.contains(failure.code());
  }

  @Override
  public long generation() {
    ReplicaSender active = sender;
    return active == null ? 0 : active.generation();
  }

  @Override
  public long sentBytes() {
    KvStore open = store;
    return open == null ? 0 : open.stats().sentBytes();
  }

  @Override
  public void saveProgress() {
    Objects.requireNonNull(sender).saveProgress();
  }

  @Override
  public void abort() {
    close();
  }

  @Override
  public void close() {
    KvStore open = store;
    if (open != null) {
      open.close();
    }
  }
}
