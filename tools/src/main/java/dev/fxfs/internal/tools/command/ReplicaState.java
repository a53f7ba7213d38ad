package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.replica.Follower;
import dev.fxfs.internal.replica.Holdings;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.tools.host.Following;
import dev.fxfs.internal.tools.host.Host;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How far a replica is behind, as the device and its host know it. Scripts read these names.
 *
 * @param following whether changes are being sent as they come
 * @param lagSeconds 0 if no change waits; null if that cannot be told without the cluster
 * @param lastError why the follower's latest attempt failed, or null
 */
public record ReplicaState(
    String volume,
    String url,
    boolean following,
    @Nullable Double lagSeconds,
    @Nullable String lastError) {
  static List<ReplicaState> of(Host host, Engine engine, String volume) {
    List<ReplicaState> states = new ArrayList<>();
    Following following = host.replications().following(volume).orElse(null);
    if (following != null) {
      Follower.Status status = following.status();
      boolean running = following.failure() == null;
      states.add(
          new ReplicaState(
              volume, following.url(), running, seconds(status.lag()), status.lastError()));
    }
    for (String held : Holdings.list(engine, volume)) {
      ClusterUrl url = ClusterUrl.parse(held);
      if (following == null || !following.sendsTo(url)) {
        Duration lag = Holdings.lag(engine, volume, url);
        states.add(new ReplicaState(volume, held, false, lag == null ? null : seconds(lag), null));
      }
    }
    return states;
  }

  private static double seconds(Duration time) {
    return time.toMillis() / 1000.0;
  }
}
