package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.function.Consumer;

/**
 * Stops following a volume, and returns true. It needs no cluster, and leaves the replica there.
 *
 * @param release whether to stop at once and let go of what the volume holds for the replica;
 *     otherwise a last transfer begins
 */
public record StopReplicating(VolumeChoice volume, String url, boolean release)
    implements Request<Boolean> {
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
    if (release) {
      host.replications().forget(host.nameOf(volume), ClusterUrl.parse(url));
    } else {
      host.replications().unfollow(host.nameOf(volume));
    }
    return true;
  }
}
