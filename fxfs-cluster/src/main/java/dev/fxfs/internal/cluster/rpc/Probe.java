package dev.fxfs.internal.cluster.rpc;

import com.google.common.util.concurrent.Uninterruptibles;
import com.google.protobuf.MessageLite;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;

/**
 * The first contact with the servers of a URL. All are asked at once, so that one which hangs costs
 * a single wait, and a URL that none answers gets each server's reason without a time-out.
 *
 * @param service what the servers should be, for messages
 * @param clusterId reads the cluster's identity from a reply; 0 from a server that is starting
 */
public record Probe<Q extends MessageLite, R>(
    String service, MethodDescriptor<Q, R> method, Q request, ToLongFunction<R> clusterId) {

  /**
   * The replies of the servers that gave one, in the URL's order; at least one.
   *
   * @throws FxfsException IO if none answers; INVALID if they are not this service, or not one
   *     cluster; ACCESS_DENIED if they say so
   */
  public Map<Endpoint, R> run(Channels channels, List<Endpoint> servers, Deadline deadline) {
    while (true) {
      Map<Endpoint, R> replies = new LinkedHashMap<>();
      List<RpcFailure> failures = new ArrayList<>();
      Map<Endpoint, Future<R>> pending = new LinkedHashMap<>();
      for (Endpoint server : servers) {
        pending.put(server, channels.send(server, method, request, deadline.attemptMillis(0)));
      }
      pending.forEach(
          (server, reply) -> {
            try {
              replies.put(server, Uninterruptibles.getUninterruptibly(reply));
            } catch (ExecutionException e) {
              failures.add(new RpcFailure(server, Status.fromThrowable(e), channels.usesTls()));
            }
          });
      if (replies.values().stream().mapToLong(clusterId).filter(id -> id != 0).distinct().count()
          > 1) {
        throw new FxfsException(ErrorCode.INVALID, "its servers belong to different clusters");
      }
      if (!replies.isEmpty()) {
        return replies;
      }
      for (RpcFailure failure : failures) {
        if (failure.code() == Status.Code.UNIMPLEMENTED) {
          throw new FxfsException(
              ErrorCode.INVALID,
              "the server is not " + service + ": " + failure.getMessage(),
              failure);
        } else if (failure.isRefusal()) {
          throw failure.asRefusal();
        }
      }
      String reasons =
          failures.stream().map(RpcFailure::getMessage).collect(Collectors.joining("; "));
      if (failures.stream().allMatch(RpcFailure::isUnreachable)) {
        throw new FxfsException(ErrorCode.IO, "cannot connect: " + reasons);
      }
      deadline.attemptTimedOut();
      deadline.pauseAfter(reasons);
    }
  }
}
