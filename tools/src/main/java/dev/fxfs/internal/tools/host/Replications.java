package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.replica.ReplicaNotes;
import dev.fxfs.internal.replica.ReplicaSender;
import dev.fxfs.internal.replica.SourceVolume;
import dev.fxfs.internal.replica.TransferProgress;
import dev.fxfs.internal.replica.TransferResult;
import dev.fxfs.internal.replica.Verification;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The replication of a host's volumes. A volume has one sender at a time: a continuous one, or a
 * single transfer. A single transfer pauses the continuous one to the same replica. Thread-safe.
 */
public final class Replications {
  private final Host host;

  /** Each volume's latest, which may have ended. */
  private final Map<String, ContinuousReplication> continuous = new ConcurrentHashMap<>();

  /** The connections of single transfers, by volume. */
  private final Map<String, KvStore> transfers = new ConcurrentHashMap<>();

  Replications(Host host) {
    this.host = host;
  }

  /** Brings a replica up to the volume's present state, and verifies a part of it. */
  public TransferResult send(
      String volume, ClusterEndpoint cluster, boolean takeOver, TransferProgress progress) {
    SourceVolume origin = originOf(volume, cluster);
    host.mounts().writeBackDirtyPages(volume);
    try (KvStore store = cluster.open()) {
      return host.withEngine(
          engine -> {
            Optional<ContinuousReplication> paused = begin(volume, store);
            try {
              paused.ifPresent(ContinuousReplication::pause);
              ReplicaSender sender = new ReplicaSender(origin, store);
              TransferResult transfer = sender.send(takeOver, Verification.COMMAND, progress);
              sender.saveProgress();
              return transfer;
            } catch (FxfsException e) {
              host.requireOpen();
              throw e;
            } finally {
              paused.ifPresent(ContinuousReplication::resume);
              transfers.remove(volume);
            }
          });
    }
  }

  private synchronized Optional<ContinuousReplication> begin(String volume, KvStore store) {
    requireNoTransfer(volume);
    Optional<ContinuousReplication> same =
        continuousOf(volume).filter(each -> each.sendsTo(store.url()));
    if (same.isEmpty()) {
      requireUnfollowed(volume);
    }
    transfers.put(volume, store);
    return same;
  }

  /** Sends a volume's changes from now on, until its mount ends or the host closes. */
  @CanIgnoreReturnValue
  public ContinuousReplication follow(String volume, ClusterEndpoint cluster) {
    SourceVolume origin = originOf(volume, cluster);
    synchronized (this) {
      requireNoSender(volume);
      ContinuousReplication following = new ContinuousReplication(origin, cluster, host.mounts());
      continuous.put(volume, following);
      return following;
    }
  }

  private SourceVolume originOf(String volume, ClusterEndpoint cluster) {
    host.requireWritable();
    host.mounts().live().forEach(mount -> cluster.requireFilesOutside(mount.mountPoint()));
    awaitEnding();
    return host.withEngine(
        engine -> {
          engine.volume(volume);
          return new SourceVolume(
              engine,
              volume,
              DeviceLocation.of(host.node(), host.nativeDevice().openedFile()),
              HardwareIds.read(Path.of("/sys")));
        });
  }

  /** Throws BUSY unless {@link #follow} can start. */
  public void requireNoSender(String volume) {
    awaitEnding();
    requireNoTransfer(volume);
    requireUnfollowed(volume);
  }

  private void requireNoTransfer(String volume) {
    host.requireOpen();
    KvStore other = transfers.get(volume);
    if (other != null) {
      throw new FxfsException(
          ErrorCode.BUSY, "the volume " + volume + " is being sent to " + other.url() + " already");
    }
  }

  private void requireUnfollowed(String volume) {
    ContinuousReplication other =
        continuousOf(volume).filter(each -> each.failure() == null).orElse(null);
    if (other != null) {
      throw new FxfsException(
          ErrorCode.BUSY,
          "the volume "
              + volume
              + " is being replicated to "
              + other.url()
              + " already; 'fxfs replicate --stop' ends that");
    }
  }

  /** The volume's follower, also one that the cluster has refused. */
  public Optional<ContinuousReplication> continuousOf(String volume) {
    return Optional.ofNullable(continuous.get(volume)).filter(each -> !each.hasEnded());
  }

  /** Ends a volume's follower after a last transfer, and does not wait for that. */
  public void unfollow(String volume) {
    continuousOf(volume).ifPresent(each -> each.end(/* sendLast= */ true));
  }

  /**
   * Stops sending to a replica, and deletes its replication snapshots. The replica stays in the
   * cluster.
   */
  public synchronized void forget(String volume, ClusterUrl url) {
    requireNoTransfer(volume);
    Optional<ContinuousReplication> stopped =
        continuousOf(volume).filter(each -> each.sendsTo(url));
    stopped.ifPresent(each -> each.end(/* sendLast= */ false));
    host.administer(
        admin -> {
          if (!host.withEngine(engine -> ReplicaNotes.forget(engine, volume, url))
              && stopped.isEmpty()) {
            throw new FxfsException(
                ErrorCode.NOT_FOUND,
                "the volume " + volume + " has no replica " + url + "; 'fxfs info' lists them");
          }
        });
  }

  /** Those that have not ended. */
  List<ContinuousReplication> continuous() {
    return continuous.values().stream().filter(each -> !each.hasEnded()).toList();
  }

  void awaitEnding() {
    continuous().stream()
        .filter(ContinuousReplication::isEnding)
        .forEach(ContinuousReplication::awaitEnd);
  }

  /** Cuts single transfers short, and gives all followers the same time for their last changes. */
  synchronized void close() {
    transfers.values().forEach(KvStore::close);
    continuous.keySet().forEach(this::unfollow);
    awaitEnding();
  }
}
