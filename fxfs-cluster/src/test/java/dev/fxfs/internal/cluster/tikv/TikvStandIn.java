package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Authority;
import dev.fxfs.internal.cluster.rpc.Faults;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.cluster.rpc.TestServer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.tikv.shade.com.google.protobuf.ByteString;
import org.tikv.shade.io.grpc.health.v1.HealthCheckResponse;
import org.tikv.shade.io.grpc.health.v1.HealthGrpc;

/**
 * Stands in for a TiKV cluster, on loopback: three members, each a placement driver and a store,
 * that speak TiKV's gRPC protocol. They share one map in memory, so there is no Raft and no disk,
 * and an election takes no time. Safe for use by many threads.
 */
public final class TikvStandIn implements MemberCluster {
  private final StandInState state = new StandInState();
  private final Faults faults = new Faults();
  private final List<TestServer> placements = new ArrayList<>();
  private final List<TestServer> stores = new ArrayList<>();
  private final TlsFiles tls;

  private TikvStandIn(Loopback loopback, TlsFiles tls) {
    this.tls = tls;
    HealthCheckResponse healthy =
        HealthCheckResponse.newBuilder()
            .setStatus(HealthCheckResponse.ServingStatus.SERVING)
            .build();
    for (int member = 0; member < MEMBERS; member++) {
      for (List<TestServer> servers : List.of(placements, stores)) {
        servers.add(
            new TestServer(loopback.freeEndpoint(), tls, faults)
                .serve(HealthGrpc.getCheckMethod(), request -> healthy));
      }
    }
    String scheme = tls.isEnabled() ? "https://" : "http://";
    List<String> urls = placements.stream().map(server -> scheme + server.endpoint()).toList();
    for (int member = 0; member < MEMBERS; member++) {
      new StandInPlacement(state, member, placements.get(member), urls, storeEndpoints())
          .register();
      new StandInStore(state, member, stores.get(member)).register();
      restart(member);
    }
  }

  public static TikvStandIn start() {
    return new TikvStandIn(new Loopback(), TlsFiles.NONE);
  }

  /** Clients need TLS and a certificate. The files go under the directory. */
  public static TikvStandIn startWithTls(Path directory) {
    Loopback loopback = new Loopback();
    return new TikvStandIn(loopback, new Authority(directory).issue(loopback.host()));
  }

  @Override
  public ClusterUrl url(String name) {
    return Loopback.url(
        ClusterUrl.Scheme.TIKV, placements.stream().map(TestServer::endpoint).toList(), name);
  }

  public List<Endpoint> storeEndpoints() {
    return stores.stream().map(TestServer::endpoint).toList();
  }

  @Override
  public TlsFiles tls() {
    return tls;
  }

  /** The placement driver's leader. */
  @Override
  public int leader() {
    return inspect(each -> each.placementLeader);
  }

  @Override
  public void kill(int member) {
    setUp(member, false);
    placements.get(member).stop();
    stores.get(member).stop();
  }

  @Override
  public void restart(int member) {
    placements.get(member).start();
    stores.get(member).start();
    setUp(member, true);
  }

  public Faults faults() {
    return faults;
  }

  /**
   * From now on loses this share of requests and of replies, and before as large a share of
   * requests splits, merges or moves a region. 0 ends that, and all other faults.
   */
  public void misbehave(double share, long seed) {
    faults.clear();
    faults.loseAtRandom(share, seed);
    change(
        each -> {
          each.upheavalShare = share;
          each.random = new Random(seed);
        });
  }

  /** Starts a region at one of a name's keys. */
  public void split(ClusterUrl url, byte[] key) {
    change(each -> each.regions.split(ByteString.copyFrom(KvKeys.concat(url.keyPrefix(), key))));
  }

  /** Hands every region, and the placement driver, to the next member that is up. */
  public void moveLeaders() {
    change(
        each -> {
          each.placementLeader = each.firstUp(each.placementLeader + 1);
          each.regions
              .all()
              .forEach(region -> each.regions.lead(region, each.firstUp(region.leader() + 1)));
        });
  }

  /** A full cluster takes only the writes that ask for its reserve. */
  public void setFull(boolean full) {
    change(each -> each.full = full);
  }

  /** Moves the cluster's clock on, so that locks expire and history ages. */
  public void advanceClock(Duration time) {
    change(each -> each.clockShiftMillis += time.toMillis());
  }

  public int regionCount() {
    return inspect(each -> each.regions.all().size());
  }

  public long lockCount() {
    return inspect(each -> each.data.locks(ByteString.EMPTY, ByteString.EMPTY).count());
  }

  /** The size of all values, replaced ones included until the safe point passes them. */
  public long storedBytes() {
    return inspect(each -> each.data.storedBytes());
  }

  @Override
  public void close() {
    IntStream.range(0, MEMBERS).forEach(this::kill);
  }

  <T> T inspect(Function<StandInState, T> call) {
    synchronized (state) {
      return call.apply(state);
    }
  }

  void change(Consumer<StandInState> change) {
    synchronized (state) {
      change.accept(state);
    }
  }

  private void setUp(int member, boolean up) {
    change(
        each -> {
          each.up[member] = up;
          each.elect();
        });
  }
}
