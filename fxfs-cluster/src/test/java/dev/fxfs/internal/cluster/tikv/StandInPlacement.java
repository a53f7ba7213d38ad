package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.rpc.TestServer;
import io.etcd.jetcd.api.KVGrpc;
import io.etcd.jetcd.api.RangeResponse;
import java.util.Collections;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.tikv.common.meta.TiTimestamp;
import org.tikv.kvproto.Metapb;
import org.tikv.kvproto.PDGrpc;
import org.tikv.kvproto.Pdpb;
import org.tikv.shade.io.grpc.MethodDescriptor;
import org.tikv.shade.io.grpc.Status;

/** One member of the stand-in's placement driver. */
final class StandInPlacement {
  private final StandInState state;
  private final int member;
  private final TestServer server;
  private final List<String> memberUrls;
  private final List<Endpoint> stores;
  private final Pdpb.ResponseHeader header;

  StandInPlacement(
      StandInState state,
      int member,
      TestServer server,
      List<String> memberUrls,
      List<Endpoint> stores) {
    this.state = state;
    this.member = member;
    this.server = server;
    this.memberUrls = memberUrls;
    this.stores = stores;
    this.header = Pdpb.ResponseHeader.newBuilder().setClusterId(state.clusterId).build();
  }

  void register() {
    server.serve(PDGrpc.getGetMembersMethod(), request -> members());
    server.serve(KVGrpc.getRangeMethod(), request -> embeddedEtcdRange());
    asLeader(PDGrpc.getTsoMethod(), request -> timestamp());
    asLeader(
        PDGrpc.getGetRegionMethod(),
        request -> region(state.regions.ofEncoded(request.getRegionKey())));
    asLeader(
        PDGrpc.getGetStoreMethod(),
        request ->
            Pdpb.GetStoreResponse.newBuilder()
                .setHeader(header)
                .setStore(store((int) request.getStoreId() - 1))
                .build());
    asLeader(
        PDGrpc.getGetAllStoresMethod(),
        request ->
            Pdpb.GetAllStoresResponse.newBuilder()
                .setHeader(header)
                .addAllStores(IntStream.range(0, stores.size()).mapToObj(this::store).toList())
                .build());
    asLeader(
        PDGrpc.getGetGCSafePointMethod(),
        request ->
            Pdpb.GetGCSafePointResponse.newBuilder()
                .setHeader(header)
                .setSafePoint(state.safePoint)
                .build());
    asLeader(PDGrpc.getUpdateServiceGCSafePointMethod(), this::reserve);
    asLeader(PDGrpc.getUpdateGCSafePointMethod(), this::advance);
  }

  private <Q, R> void asLeader(MethodDescriptor<Q, R> method, Function<Q, R> handler) {
    server.serve(
        method,
        request -> {
          synchronized (state) {
            if (!state.hasQuorum() || state.placementLeader != member) {
              throw Status.UNAVAILABLE.withDescription("not leader").asRuntimeException();
            }
            return handler.apply(request);
          }
        });
  }

  private Pdpb.GetMembersResponse members() {
    Pdpb.GetMembersResponse.Builder reply = Pdpb.GetMembersResponse.newBuilder().setHeader(header);
    for (int each = 0; each < memberUrls.size(); each++) {
      reply.addMembersBuilder().setMemberId(each + 1).addClientUrls(memberUrls.get(each));
    }
    synchronized (state) {
      if (state.hasQuorum()) {
        reply.setLeader(reply.getMembers(state.placementLeader));
      }
      if (state.hasUnstartedMember) {
        reply.addMembers(0, Pdpb.Member.newBuilder().setMemberId(99));
      }
      return reply.build();
    }
  }

  private Pdpb.TsoResponse timestamp() {
    long time = state.nextTime();
    long millis = TiTimestamp.extractPhysical(time);
    long logical = time - new TiTimestamp(millis, 0).getVersion();
    return Pdpb.TsoResponse.newBuilder()
        .setHeader(header)
        .setCount(1)
        .setTimestamp(Pdpb.Timestamp.newBuilder().setPhysical(millis).setLogical(logical))
        .build();
  }

  private Pdpb.GetRegionResponse region(RegionMap.Region region) {
    return Pdpb.GetRegionResponse.newBuilder()
        .setHeader(header)
        .setRegion(region.describe())
        .setLeader(region.peer(region.leader()))
        .build();
  }

  private Metapb.Store store(int index) {
    return Metapb.Store.newBuilder()
        .setId(index + 1)
        .setAddress(stores.get(index).toString())
        .setVersion("6.5.0")
        .build();
  }

  private RangeResponse embeddedEtcdRange() {
    RangeResponse.Builder reply = RangeResponse.newBuilder();
    reply.getHeaderBuilder().setClusterId(state.clusterId);
    synchronized (state) {
      return reply.setCount(state.embeddedEtcdKeys).build();
    }
  }

  private Pdpb.UpdateServiceGCSafePointResponse reserve(
      Pdpb.UpdateServiceGCSafePointRequest request) {
    state.reservedSafePoints.put(request.getServiceId(), request.getSafePoint());
    return Pdpb.UpdateServiceGCSafePointResponse.newBuilder()
        .setHeader(header)
        .setMinSafePoint(
            Math.min(Collections.min(state.reservedSafePoints.values()), state.serviceSafePoint))
        .build();
  }

  private Pdpb.UpdateGCSafePointResponse advance(Pdpb.UpdateGCSafePointRequest request) {
    state.safePoint = Math.max(state.safePoint, request.getSafePoint());
    state.data.collect(state.safePoint);
    return Pdpb.UpdateGCSafePointResponse.newBuilder()
        .setHeader(header)
        .setNewSafePoint(state.safePoint)
        .build();
  }
}
