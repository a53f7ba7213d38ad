package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.replica.Transfer;
import dev.fxfs.internal.tools.host.Cluster;
import dev.fxfs.internal.tools.host.Following;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Replications;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;

/**
 * Sends a volume to a replica, and tells of that with {@link Event.Sent}. Returns true.
 *
 * @param follow whether to go on with its changes, until the volume is unmounted, {@link
 *     StopReplicating} comes, or no one listens any more
 */
public record Replicate(VolumeChoice volume, Cluster cluster, boolean takeOver, boolean follow)
    implements Request<Boolean> {
  /** How soon a client's Ctrl-C or death is noticed. */
  private static final Duration HEARTBEAT = Duration.ofMillis(200);

  @Override
  public Class<Boolean> resultType() {
    return Boolean.class;
  }

  @Override
  public boolean writes() {
    return true;
  }

  @Override
  public Boolean run(Host host, Consumer<Event> events) {
    String name = host.nameOf(volume);
    Replications replications = host.replications();
    if (follow) {
      replications.requireNoSender(name);
    }
    Transfer transfer =
        replications.send(
            name,
            cluster,
            takeOver,
            (doneBytes, totalBytes) -> {
              host.requireOpen();
              events.accept(new Event.Progressed(doneBytes, totalBytes));
            });
    Event sent =
        new Event.Sent(
            name,
            cluster.url(),
            transfer.generation(),
            transfer.changed(),
            transfer.sentBytes(),
            transfer.repairedPages());
    if (!follow) {
      events.accept(sent);
      return true;
    }
    // Before the report, so that an unmount that comes right after it sends the last changes.
    Following following = replications.follow(name, cluster);
    try {
      events.accept(sent);
      watch(following, events);
    } finally {
      following.end(/* sendLast= */ true);
    }
    Optional<String> problem = following.awaitEnd();
    if (problem.isPresent()) {
      throw new FxfsException(ErrorCode.IO, problem.get());
    }
    return true;
  }

  private static void watch(Following following, Consumer<Event> events) {
    while (!following.isEnding()) {
      FxfsException failure = following.failure();
      if (failure != null) {
        throw failure;
      }
      events.accept(new Event.Followed(following.status().lastError()));
      LockSupport.parkNanos(HEARTBEAT.toNanos());
    }
  }
}
