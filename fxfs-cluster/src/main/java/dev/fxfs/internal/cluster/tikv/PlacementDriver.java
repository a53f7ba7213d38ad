package dev.fxfs.internal.cluster.tikv;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.rpc.Channels;
import dev.fxfs.internal.cluster.rpc.Probe;
import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.tikv.common.HostMapping;
import org.tikv.common.PDClient;
import org.tikv.common.TiConfiguration;
import org.tikv.common.apiversion.RequestKeyV1TxnCodec;
import org.tikv.common.operation.PDErrorHandler;
import org.tikv.common.pd.PDError;
import org.tikv.common.region.RegionManager;
import org.tikv.common.util.BackOffer;
import org.tikv.common.util.ChannelFactory;
import org.tikv.kvproto.PDGrpc;
import org.tikv.kvproto.Pdpb;
import org.tikv.shade.com.google.protobuf.ByteString;
import org.tikv.shade.io.grpc.ManagedChannel;
import org.tikv.shade.io.grpc.MethodDescriptor;

/** The placement driver, reached through the TiKV client. Safe for use by many threads. */
final class PlacementDriver {
  /** Requests are tiny, and the client spends twice this on a dead member before the next. */
  private static final int REQUEST_MILLIS = 1000;

  /** The service id under which PD knows the garbage collector. */
  private static final ByteString COLLECTOR = ByteString.copyFromUtf8("gc_worker");

  private final TiConfiguration settings;
  private final PDClient client;
  private final Channels channels;
  private final Pdpb.RequestHeader header;

  private PlacementDriver(Channels channels, Endpoint member) {
    this.channels = channels;
    settings = TiConfiguration.createDefault(member.toString());
    settings.setTimeout(REQUEST_MILLIS);
    settings.setPdFirstGetMemberTimeout(REQUEST_MILLIS);
    settings.setEnableGrpcForward(false);
    settings.setHostMapping(uri -> uri);
    client =
        (PDClient)
            PDClient.create(settings, new RequestKeyV1TxnCodec(), new SharedChannels(channels));
    header = Pdpb.RequestHeader.newBuilder().setClusterId(client.getClusterId()).build();
  }

  /** The client is given one member that answers, and learns the others from it. */
  static PlacementDriver connect(Channels channels, List<Endpoint> servers, Deadline deadline) {
    Probe<Pdpb.GetMembersRequest, Pdpb.GetMembersResponse> probe =
        new Probe<>(
            "a TiKV placement driver (PD)",
            PDGrpc.getGetMembersMethod(),
            Pdpb.GetMembersRequest.newBuilder()
                .setHeader(Pdpb.RequestHeader.getDefaultInstance())
                .build(),
            reply -> reply.getHeader().getClusterId());
    while (true) {
      String lastError = "the placement driver has no leader";
      for (var reply : probe.run(channels, servers, deadline).entrySet()) {
        if (reply.getValue().getLeader().getMemberId() != 0) {
          try {
            return new PlacementDriver(channels, reply.getKey());
          } catch (RuntimeException e) {
            // The client may throw any exception, even NullPointerException.
            lastError = reply.getKey() + ": " + e.getMessage();
            break;
          }
        }
      }
      deadline.pauseAfter(lastError);
    }
  }

  RegionManager newRegionCache() {
    return new RegionManager(settings, client);
  }

  /** Larger than every time stamp that any client got before. */
  long timestamp(Deadline deadline) {
    return retry(deadline, backoff -> client.getTimestamp(backoff).getVersion());
  }

  /** Versions that were replaced before this time stamp may be gone. */
  long safePoint(Deadline deadline) {
    var request = Pdpb.GetGCSafePointRequest.newBuilder().setHeader(header).build();
    return call(
            PDGrpc.getGetGCSafePointMethod(),
            request,
            Pdpb.GetGCSafePointResponse::getHeader,
            deadline)
        .getSafePoint();
  }

  /** The wanted safe point, or an earlier one that a backup or another service still needs. */
  long allowedSafePoint(long wanted, Deadline deadline) {
    return Math.min(wanted, setServiceSafePoint(COLLECTOR, wanted, Long.MAX_VALUE, deadline));
  }

  /** Keeps every collector from passing a time stamp, for as long as the term lasts. */
  void reserveHistory(String service, long time, Duration term, Deadline deadline) {
    setServiceSafePoint(ByteString.copyFromUtf8(service), time, term.toSeconds(), deadline);
  }

  /** Returns the earliest safe point of all services. PD ignores a time stamp before that. */
  @CanIgnoreReturnValue
  private long setServiceSafePoint(
      ByteString service, long time, long termSeconds, Deadline deadline) {
    var request =
        Pdpb.UpdateServiceGCSafePointRequest.newBuilder()
            .setHeader(header)
            .setServiceId(service)
            .setTTL(termSeconds)
            .setSafePoint(time)
            .build();
    return call(
            PDGrpc.getUpdateServiceGCSafePointMethod(),
            request,
            Pdpb.UpdateServiceGCSafePointResponse::getHeader,
            deadline)
        .getMinSafePoint();
  }

  void advanceSafePoint(long safePoint, Deadline deadline) {
    var request =
        Pdpb.UpdateGCSafePointRequest.newBuilder()
            .setHeader(header)
            .setSafePoint(safePoint)
            .build();
    call(
        PDGrpc.getUpdateGCSafePointMethod(),
        request,
        Pdpb.UpdateGCSafePointResponse::getHeader,
        deadline);
  }

  /** Retries a call into the client until it succeeds. It may fail by any exception, or by null. */
  <T> T retry(Deadline deadline, Function<BackOffer, @Nullable T> call) {
    Backoff backoff = new Backoff(deadline, header.getClusterId(), channels.usesTls());
    while (true) {
      try {
        T answer = call.apply(backoff);
        if (answer != null) {
          return answer;
        }
      } catch (FxfsException e) {
        throw e;
      } catch (RuntimeException e) {
        backoff.note(e);
      }
      backoff.pause();
    }
  }

  void close() {
    try {
      client.close();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private <Q, R> R call(
      MethodDescriptor<Q, R> method,
      Q request,
      Function<R, Pdpb.ResponseHeader> headerOf,
      Deadline deadline) {
    PDErrorHandler<R> errors =
        new PDErrorHandler<>(
            reply ->
                headerOf.apply(reply).hasError()
                    ? PDError.buildFromPdpbError(headerOf.apply(reply).getError())
                    : null,
            client);
    return retry(deadline, backoff -> client.callWithRetry(backoff, method, () -> request, errors));
  }

  /** Has the client use our connections, and so our TLS and our count of requests. */
  private static final class SharedChannels extends ChannelFactory {
    private final Channels channels;

    SharedChannels(Channels channels) {
      super(0, 0, 0, 0);
      this.channels = channels;
    }

    @Override
    public ManagedChannel getChannel(String address, HostMapping mapping) {
      return channels.to(Endpoint.parse(address));
    }
  }
}
