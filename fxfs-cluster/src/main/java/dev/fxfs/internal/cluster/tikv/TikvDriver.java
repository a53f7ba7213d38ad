package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.HistorySchedule;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.RpcCounters;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Channels;
import java.time.Duration;

/** A connection to a TiKV cluster. */
public final class TikvDriver implements KvDriver {
  /** Half a Raft entry, so that a commit is one request to each region and its locks are brief. */
  private static final KvLimits LIMITS = new KvLimits(1024, 4 << 20);

  /** Half of the least history that a URL can ask for. TiDB keeps at least ten minutes. */
  private static final Duration SURELY_KEPT = Duration.ofSeconds(30);

  private final Channels channels;
  private final PlacementDriver placement;
  private final Regions regions;
  private final Duration surelyKept;
  private final HistorySchedule history;

  private TikvDriver(
      Channels channels, PlacementDriver placement, ClusterUrl url, Duration surelyKept) {
    this.channels = channels;
    this.placement = placement;
    this.regions = new Regions(placement, channels);
    this.surelyKept = surelyKept;
    this.history = new HistoryCollector(placement, regions, url).schedule();
  }

  /** Returns once the placement driver has named its leader. */
  public static TikvDriver connect(ClusterUrl url, TlsFiles tls) {
    return connect(url, tls, SURELY_KEPT);
  }

  /** A snapshot younger than {@code surelyKept} is not checked against the safe point. */
  static TikvDriver connect(ClusterUrl url, TlsFiles tls, Duration surelyKept) {
    Channels channels = new Channels(tls);
    try (Deadline deadline = channels.startConnecting(url)) {
      TikvDriver driver =
          new TikvDriver(
              channels,
              new PlacementDriver(PlacementLeader.find(channels, url.endpoints(), deadline)),
              url,
              surelyKept);
      driver.history.start();
      return driver;
    } catch (RuntimeException e) {
      channels.close();
      throw e;
    }
  }

  @Override
  public KvLimits limits() {
    return LIMITS;
  }

  @Override
  public RpcCounters traffic() {
    return channels.traffic();
  }

  @Override
  public Session begin() {
    return new TikvSession(placement, regions, surelyKept);
  }

  @Override
  public void close() {
    history.close();
    channels.close();
  }
}
