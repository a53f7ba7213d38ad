package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.MessageLite;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.rpc.Channels;
import dev.fxfs.internal.cluster.rpc.Probe;
import dev.fxfs.internal.cluster.rpc.RpcFailure;
import dev.fxfs.internal.cluster.wire.Pd;
import dev.fxfs.internal.cluster.wire.PdMethods;
import dev.fxfs.internal.device.Printable;
import io.grpc.MethodDescriptor;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * Sends requests to the placement driver's leader, and asks the members for it again after each
 * failure. Safe for use by many threads.
 */
final class PlacementLeader {
  private static final Pd.PlainRequest MEMBERS_REQUEST =
      Pd.PlainRequest.newBuilder().setHeader(Pd.RequestHeader.getDefaultInstance()).build();

  /** The members are the URL's, and those that the last reply named. */
  private record View(Endpoint leader, List<Endpoint> members) {}

  private final Channels channels;
  private final List<Endpoint> listed;
  private final long clusterId;

  /** Which member is asked next, so that one with an outdated answer is not asked for ever. */
  private final AtomicInteger turn = new AtomicInteger();

  private volatile View view;

  private PlacementLeader(Channels channels, List<Endpoint> listed, Pd.MembersResponse reply) {
    this.channels = channels;
    this.listed = listed;
    this.clusterId = reply.getHeader().getClusterId();
    this.view = viewOf(reply, listed);
  }

  /** Returns once one of the servers has named the leader. */
  static PlacementLeader find(Channels channels, List<Endpoint> servers, Deadline deadline) {
    Probe<Pd.PlainRequest, Pd.MembersResponse> probe =
        new Probe<>(
            "a TiKV placement driver (PD)",
            PdMethods.GET_MEMBERS,
            MEMBERS_REQUEST,
            reply -> reply.getHeader().getClusterId());
    while (true) {
      for (Pd.MembersResponse reply : probe.run(channels, servers, deadline).values()) {
        if (namesLeader(reply)) {
          return new PlacementLeader(channels, servers, reply);
        }
      }
      deadline.pauseAfter("the placement driver has no leader");
    }
  }

  /** With it, the servers of another cluster refuse a request. */
  Pd.RequestHeader header() {
    return Pd.RequestHeader.newBuilder().setClusterId(clusterId).build();
  }

  /** Sends a request that is safe to repeat, until it is answered. */
  <Q extends MessageLite, R> R retry(
      MethodDescriptor<Q, R> method,
      Q request,
      Function<R, Pd.ResponseHeader> headerOf,
      Deadline deadline) {
    while (true) {
      try {
        return send(method, request, headerOf, deadline);
      } catch (Regions.Retry e) {
        deadline.pauseAfter(String.valueOf(e.getMessage()));
      }
    }
  }

  /** Sends a request once. */
  <Q extends MessageLite, R> R send(
      MethodDescriptor<Q, R> method,
      Q request,
      Function<R, Pd.ResponseHeader> headerOf,
      Deadline deadline)
      throws Regions.Retry {
    View used = view;
    String reason;
    try {
      R reply = channels.call(used.leader(), method, request, deadline);
      Pd.ResponseHeader.Failure error = headerOf.apply(reply).getError();
      if (error.getType() == 0) {
        return reply;
      }
      reason = used.leader() + ": " + Printable.of(error.getMessage());
    } catch (RpcFailure e) {
      if (e.isRefusal()) {
        throw e.asRefusal();
      }
      reason = e.getMessage();
    }
    askForLeader(used, deadline);
    throw new Regions.Retry("the placement driver's leader: " + reason);
  }

  /** Asks the leader that failed only if it is alone, since it may hang. */
  private void askForLeader(View failed, Deadline deadline) {
    List<Endpoint> others =
        failed.members().stream().filter(member -> !member.equals(failed.leader())).toList();
    Endpoint asked =
        others.isEmpty()
            ? failed.leader()
            : others.get(Math.floorMod(turn.getAndIncrement(), others.size()));
    try {
      Pd.MembersResponse reply =
          channels.call(asked, PdMethods.GET_MEMBERS, MEMBERS_REQUEST, deadline);
      if (namesLeader(reply) && reply.getHeader().getClusterId() == clusterId) {
        view = viewOf(reply, listed);
      }
    } catch (RpcFailure e) {
      // The caller tries again, and another member is asked then.
    }
  }

  private static boolean namesLeader(Pd.MembersResponse reply) {
    return reply.getLeader().getClientUrlsCount() > 0;
  }

  private static View viewOf(Pd.MembersResponse reply, List<Endpoint> listed) {
    Stream<Endpoint> named =
        reply.getMembersList().stream()
            .filter(member -> member.getClientUrlsCount() > 0)
            .map(PlacementLeader::endpointOf);
    return new View(
        endpointOf(reply.getLeader()), Stream.concat(named, listed.stream()).distinct().toList());
  }

  private static Endpoint endpointOf(Pd.Member member) {
    return Endpoint.parse(member.getClientUrls(0).replaceAll("^\\w+://|/$", ""));
  }
}
