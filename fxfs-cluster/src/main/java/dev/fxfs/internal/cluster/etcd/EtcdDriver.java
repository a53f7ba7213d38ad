package dev.fxfs.internal.cluster.etcd;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.HistorySchedule;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.RpcCounters;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Channels;
import dev.fxfs.internal.cluster.rpc.Probe;
import dev.fxfs.internal.cluster.rpc.RpcFailure;
import dev.fxfs.internal.cluster.wire.Etcd.RangeRequest;
import dev.fxfs.internal.cluster.wire.Etcd.RangeResponse;
import dev.fxfs.internal.cluster.wire.EtcdMethods;
import dev.fxfs.internal.cluster.wire.Pd;
import dev.fxfs.internal.cluster.wire.PdMethods;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.time.Duration;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A connection to an etcd cluster with the default limits. */
public final class EtcdDriver implements KvDriver {
  private static final Logger LOG = LoggerFactory.getLogger(EtcdDriver.class);

  /** Often enough that history is kept little longer than it has to be. */
  private static final Duration COMPACTION_PERIOD = Duration.ofMinutes(1);

  // Made before any time-out runs, since their classes are slow to load.
  private static final MethodDescriptor<Pd.PlainRequest, Pd.MembersResponse> GET_MEMBERS =
      PdMethods.GET_MEMBERS;
  private static final Pd.PlainRequest MEMBERS_REQUEST =
      Pd.PlainRequest.newBuilder().setHeader(Pd.RequestHeader.getDefaultInstance()).build();

  private final Channels channels;
  private final HistorySchedule history;
  private final Members members;
  private final Receipts receipts;
  private final ScanSplitter scans = new ScanSplitter();

  private EtcdDriver(Channels channels, Members members, ClusterUrl url) {
    this.channels = channels;
    this.members = members;
    this.receipts = new Receipts(members, url.name());
    Compactor compactor = new Compactor(members, HistorySchedule.DEFAULT_KEPT);
    this.history =
        new HistorySchedule(
            url, HistorySchedule.FIRST_PAUSE, COMPACTION_PERIOD, compactor::runRound);
  }

  /** Returns once a member has answered, whether or not the cluster has a quorum. */
  public static EtcdDriver connect(ClusterUrl url, TlsFiles tls) {
    Channels channels = new Channels(tls);
    RangeRequest head =
        RangeRequest.newBuilder()
            .setKey(ByteString.copyFrom(KvKeys.concat(url.keyPrefix(), KvKeys.head())))
            .setCountOnly(true)
            .setSerializable(true)
            .build();
    Probe<RangeRequest, RangeResponse> probe =
        new Probe<>("etcd", EtcdMethods.RANGE, head, reply -> reply.getHeader().getClusterId());
    try (Deadline deadline = channels.startConnecting(url)) {
      Map.Entry<Endpoint, RangeResponse> first;
      do {
        first = probe.run(channels, url.endpoints(), deadline).entrySet().iterator().next();
      } while (!tryRuleOutPd(channels, url, first, deadline));
      long clusterId = first.getValue().getHeader().getClusterId();
      Members members = new Members(channels, url.endpoints(), first.getKey(), clusterId);
      EtcdDriver driver = new EtcdDriver(channels, members, url);
      driver.history.start();
      return driver;
    } catch (RuntimeException e) {
      channels.close();
      throw e;
    }
  }

  /**
   * TiKV's placement driver serves its own etcd on the same port, and filling that stops the whole
   * cluster. A name that is stored there already stays usable, so that it can be moved. Returns
   * false, after a pause, if the server did not say what it is.
   */
  private static boolean tryRuleOutPd(
      Channels channels,
      ClusterUrl url,
      Map.Entry<Endpoint, RangeResponse> head,
      Deadline deadline) {
    try {
      channels.call(head.getKey(), GET_MEMBERS, MEMBERS_REQUEST, deadline);
    } catch (RpcFailure e) {
      if (e.code() == Status.Code.UNIMPLEMENTED || e.isRefusal()) {
        return true;
      }
      deadline.pauseAfter(String.valueOf(e.getMessage()));
      return false;
    }
    if (head.getValue().getCount() == 0) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "the server is not etcd but a TiKV placement driver (PD); start the URL with tikv://");
    }
    LOG.warn("{}: this name fills a TiKV placement driver's own store; move it to tikv://", url);
    return true;
  }

  @Override
  public KvLimits limits() {
    return KvLimits.SMALLEST;
  }

  @Override
  public RpcCounters traffic() {
    return channels.traffic();
  }

  @Override
  public Session begin() {
    return new EtcdSession(members, receipts, scans);
  }

  @Override
  public void close() {
    history.close();
    receipts.close();
    channels.close();
  }
}
