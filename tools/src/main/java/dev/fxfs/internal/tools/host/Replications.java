package dev.fxfs.internal.tools.host;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.backup.BackupNote;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.replica.ReplicaNotes;
import dev.fxfs.internal.replica.ReplicaSender;
import dev.fxfs.internal.replica.SourceVolume;
import dev.fxfs.internal.replica.TransferResult;
import dev.fxfs.internal.replica.Verification;
import dev.fxfs.internal.store.engine.Engine;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * The replication of a host's volumes. A volume has at most one follower, and one single transfer,
 * which pauses a follower of the same replica. It is sent to one cluster at a time. Thread-safe.
 */
public final class Replications {
  private final Host host;

  /** Each volume's latest, which may have ended. */
  private final Map<String, ContinuousReplication> continuous = new ConcurrentHashMap<>();

  /** The single transfers, by volume. */
  private final Map<String, Transfer> transfers = new ConcurrentHashMap<>();

  /** {@code abort} ends a wait for a server. */
  private record Transfer(ReplicaAddress address, Runnable abort) {}

  Replications(Host host) {
    this.host = host;
  }

  /** Brings a replica up to the volume's present state, and verifies a part of it. */
  public Replicated send(
      String volume, ReplicaAddress address, boolean takeOver, Replicated.Listener listener) {
    ClusterEndpoint cluster = address.cluster();
    if (cluster != null) {
      host.requireWritable();
    }
    SourceVolume origin = originOf(volume, address);
    host.mounts().writeBackDirtyPages(volume);
    if (cluster == null) {
      BackupSender sender = new BackupSender(host, origin.engine(), volume, address);
      return run(
          volume,
          new Transfer(address, () -> {}),
          () ->
              sender.send(
                  sender.open(/* byFollower= */ false), takeOver, /* verify= */ true, listener));
    }
    try (KvStore store = cluster.open()) {
      return run(
          volume,
          new Transfer(address, store::close),
          () -> {
            ReplicaSender sender = new ReplicaSender(origin, store);
            TransferResult sent = sender.send(takeOver, Verification.COMMAND, listener::progressed);
            sender.saveProgress();
            return new Replicated(
                sent.generation(),
                sent.changed(),
                sent.sentBytes(),
                sent.repairedPages(),
                List.of(),
                0);
          });
    }
  }

  private Replicated run(String volume, Transfer transfer, Supplier<Replicated> work) {
    return host.withEngine(
        engine -> {
          Optional<ContinuousReplication> paused = begin(volume, transfer);
          try {
            paused.ifPresent(ContinuousReplication::pause);
            return work.get();
          } catch (FxfsException e) {
            host.requireOpen();
            throw e;
          } finally {
            paused.ifPresent(ContinuousReplication::resume);
            transfers.remove(volume);
          }
        });
  }

  private synchronized Optional<ContinuousReplication> begin(String volume, Transfer transfer) {
    requireNoTransfer(volume);
    Optional<ContinuousReplication> other = continuousOf(volume);
    Optional<ContinuousReplication> same =
        other.filter(each -> each.address().isSameAs(transfer.address()));
    if (same.isEmpty()
        && transfer.address().cluster() != null
        && other.filter(each -> each.address().cluster() != null).isPresent()) {
      requireUnfollowed(volume);
    }
    transfers.put(volume, transfer);
    return same;
  }

  /** Sends a volume's changes from now on, until its mount ends or the host closes. */
  @CanIgnoreReturnValue
  public ContinuousReplication follow(String volume, ReplicaAddress address) {
    host.requireWritable();
    SourceVolume origin = originOf(volume, address);
    synchronized (this) {
      requireNoSender(volume);
      ContinuousReplication following = new ContinuousReplication(host, origin, address);
      ContinuousReplication refused = continuous.put(volume, following);
      if (refused != null) {
        refused.end(/* sendLast= */ false);
      }
      return following;
    }
  }

  private SourceVolume originOf(String volume, ReplicaAddress address) {
    host.mounts().live().forEach(mount -> address.requireFilesOutside(mount.entry().mountPoint()));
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

  /**
   * Makes a change that gives these volumes other names. Refuses it while one is being sent, since
   * a sender knows its volume by name.
   */
  public synchronized void renaming(List<String> volumes, Consumer<Engine> change) {
    volumes.forEach(this::requireNoSender);
    host.administer(admin -> change.accept(host.engine()));
  }

  /** Throws BUSY unless {@link #follow} can start. */
  public void requireNoSender(String volume) {
    awaitEnding();
    requireNoTransfer(volume);
    requireUnfollowed(volume);
  }

  private void requireNoTransfer(String volume) {
    host.requireOpen();
    Transfer other = transfers.get(volume);
    if (other != null) {
      throw new FxfsException(
          ErrorCode.BUSY,
          "the volume " + volume + " is being sent to " + other.address().url() + " already");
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

  /** The volume's follower, also one that its replica has refused. */
  public Optional<ContinuousReplication> continuousOf(String volume) {
    return Optional.ofNullable(continuous.get(volume)).filter(each -> !each.hasEnded());
  }

  /** Ends a volume's follower after a last transfer, and does not wait for that. */
  public void unfollow(String volume) {
    continuousOf(volume).ifPresent(each -> each.end(/* sendLast= */ true));
  }

  /** Stops sending to a replica, and deletes its replication snapshots. The replica stays. */
  public synchronized void forget(String volume, ReplicaAddress address) {
    requireNoTransfer(volume);
    Optional<ContinuousReplication> stopped =
        continuousOf(volume).filter(each -> each.address().isSameAs(address));
    stopped.ifPresent(each -> each.end(/* sendLast= */ false));
    ClusterEndpoint cluster = address.cluster();
    host.administer(
        admin -> {
          boolean known =
              cluster == null
                  ? BackupNote.forget(host.engine().source(volume), address.url())
                  : ReplicaNotes.forget(host.engine(), volume, cluster.address());
          if (!known && stopped.isEmpty()) {
            throw new FxfsException(
                ErrorCode.NOT_FOUND,
                "the volume "
                    + volume
                    + " has no replica "
                    + address.url()
                    + "; 'fxfs info' lists them");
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
    transfers.values().forEach(transfer -> transfer.abort().run());
    continuous.keySet().forEach(this::unfollow);
    awaitEnding();
  }
}
