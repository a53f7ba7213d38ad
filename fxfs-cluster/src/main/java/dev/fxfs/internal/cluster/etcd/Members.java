package dev.fxfs.internal.cluster.etcd;

import com.google.protobuf.MessageLite;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.rpc.Channels;
import dev.fxfs.internal.cluster.rpc.RpcFailure;
import dev.fxfs.internal.cluster.wire.Etcd.LeaseGrantRequest;
import dev.fxfs.internal.cluster.wire.Etcd.LeaseGrantResponse;
import dev.fxfs.internal.cluster.wire.Etcd.ResponseHeader;
import dev.fxfs.internal.cluster.wire.Etcd.TxnRequest;
import dev.fxfs.internal.cluster.wire.Etcd.TxnResponse;
import dev.fxfs.internal.cluster.wire.EtcdMethods;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Sends to one member until it fails, and then to the next. Safe for use by many threads. */
final class Members {
  private final Channels channels;
  private final List<Endpoint> servers;
  private final long clusterId;
  private final AtomicInteger current;
  private final Map<Endpoint, String> lastErrors = new ConcurrentHashMap<>();

  Members(Channels channels, List<Endpoint> servers, Endpoint first, long clusterId) {
    this.channels = channels;
    this.servers = servers;
    this.clusterId = clusterId;
    this.current = new AtomicInteger(servers.indexOf(first));
  }

  /** Sends a request once. */
  <Q extends MessageLite, R> R send(
      MethodDescriptor<Q, R> method,
      Q request,
      Function<R, ResponseHeader> header,
      Deadline deadline)
      throws RpcFailure {
    int index = current.get();
    Endpoint server = servers.get(index);
    try {
      R reply = channels.call(server, method, request, deadline);
      if (header.apply(reply).getClusterId() != clusterId) {
        // It was down when the URL was probed, or has been set up anew since.
        throw new RpcFailure(
            server, Status.UNAVAILABLE.withDescription("it belongs to a different cluster"), false);
      }
      lastErrors.remove(server);
      return reply;
    } catch (RpcFailure e) {
      lastErrors.put(server, e.getMessage());
      current.compareAndSet(index, (index + 1) % servers.size());
      throw e;
    }
  }

  TxnResponse send(TxnRequest request, Deadline deadline) throws RpcFailure {
    return send(EtcdMethods.TXN, request, TxnResponse::getHeader, deadline);
  }

  /** Sends a request that is safe to repeat, until it is answered. */
  <Q extends MessageLite, R> R retry(
      MethodDescriptor<Q, R> method,
      Q request,
      Function<R, ResponseHeader> header,
      Deadline deadline) {
    while (true) {
      try {
        return send(method, request, header, deadline);
      } catch (RpcFailure e) {
        if (e.reasonContains("required revision has been compacted")) {
          throw KvConflictException.tooOld();
        } else if (isFull(e)) {
          throw full();
        } else if (e.isRefusal()) {
          throw e.asRefusal();
        } else if (isLeaseGone(e)) {
          throw new FxfsException(ErrorCode.IO, e.getMessage(), e);
        }
        deadline.pauseAfter(lastErrors());
      }
    }
  }

  TxnResponse retry(TxnRequest request, Deadline deadline) {
    return retry(EtcdMethods.TXN, request, TxnResponse::getHeader, deadline);
  }

  /** Returns the id of a new lease. */
  long grantLease(Duration ttl, Deadline deadline) {
    var request = LeaseGrantRequest.newBuilder().setSeconds(ttl.toSeconds()).build();
    return retry(EtcdMethods.LEASE_GRANT, request, LeaseGrantResponse::getHeader, deadline)
        .getLease();
  }

  /** Why each member last failed. */
  String lastErrors() {
    return "no quorum answers: "
        + servers.stream()
            .map(lastErrors::get)
            .filter(Objects::nonNull)
            .collect(Collectors.joining("; "));
  }

  static boolean isLeaseGone(RpcFailure failure) {
    return failure.reasonContains("requested lease not found");
  }

  static boolean isFull(RpcFailure failure) {
    return failure.reasonContains("database space exceeded");
  }

  static FxfsException full() {
    return new FxfsException(
        ErrorCode.NO_SPACE,
        "the cluster is full: compact and defragment etcd or raise its --quota-backend-bytes, then"
            + " disarm its alarm");
  }
}
