package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.rpc.TestServer;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.tikv.kvproto.Errorpb;
import org.tikv.kvproto.Kvrpcpb;
import org.tikv.kvproto.Kvrpcpb.LockInfo;
import org.tikv.kvproto.TikvGrpc;
import org.tikv.shade.com.google.protobuf.ByteString;
import org.tikv.shade.com.google.protobuf.Message;
import org.tikv.shade.io.grpc.MethodDescriptor;

/**
 * One store of the stand-in: checks where a request belongs, and hands it to {@link Percolator}.
 */
final class StandInStore {
  private final StandInState state;
  private final Percolator data;
  private final int member;
  private final TestServer server;

  StandInStore(StandInState state, int member, TestServer server) {
    this.state = state;
    this.data = state.data;
    this.member = member;
    this.server = server;
  }

  void register() {
    serve(
        TikvGrpc.getKvBatchGetMethod(),
        Kvrpcpb.BatchGetResponse::newBuilder,
        Kvrpcpb.BatchGetRequest::getKeysList,
        this::get);
    serve(
        TikvGrpc.getKvScanMethod(),
        Kvrpcpb.ScanResponse::newBuilder,
        request -> List.of(request.getStartKey()),
        this::scan);
    serve(
        TikvGrpc.getKvPrewriteMethod(),
        Kvrpcpb.PrewriteResponse::newBuilder,
        request -> request.getMutationsList().stream().map(Kvrpcpb.Mutation::getKey).toList(),
        this::prewrite);
    serve(
        TikvGrpc.getKvCommitMethod(),
        Kvrpcpb.CommitResponse::newBuilder,
        Kvrpcpb.CommitRequest::getKeysList,
        (request, reply) ->
            data.commit(
                    request.getKeysList(), request.getStartVersion(), request.getCommitVersion())
                .ifPresent(reply::setError));
    serve(
        TikvGrpc.getKvBatchRollbackMethod(),
        Kvrpcpb.BatchRollbackResponse::newBuilder,
        Kvrpcpb.BatchRollbackRequest::getKeysList,
        (request, reply) ->
            data.rollBack(request.getKeysList(), request.getStartVersion())
                .ifPresent(reply::setError));
    serve(
        TikvGrpc.getKvCheckTxnStatusMethod(),
        Kvrpcpb.CheckTxnStatusResponse::newBuilder,
        request -> List.of(request.getPrimaryKey()),
        (request, reply) -> reply.mergeFrom(data.status(request)));
    serve(
        TikvGrpc.getKvCheckSecondaryLocksMethod(),
        Kvrpcpb.CheckSecondaryLocksResponse::newBuilder,
        Kvrpcpb.CheckSecondaryLocksRequest::getKeysList,
        (request, reply) -> reply.mergeFrom(data.secondaries(request)));
    serve(
        TikvGrpc.getKvResolveLockMethod(),
        Kvrpcpb.ResolveLockResponse::newBuilder,
        Kvrpcpb.ResolveLockRequest::getKeysList,
        this::resolve);
    serve(
        TikvGrpc.getKvScanLockMethod(),
        Kvrpcpb.ScanLockResponse::newBuilder,
        request -> List.of(request.getStartKey()),
        this::scanLocks);
  }

  @SuppressWarnings("unchecked") // Each builder is that of its method's reply.
  private <Q extends Message, R, B extends Message.Builder> void serve(
      MethodDescriptor<Q, R> method,
      Supplier<B> newReply,
      Function<Q, List<ByteString>> keysOf,
      BiConsumer<Q, B> handler) {
    server.serve(
        method,
        request -> {
          var context =
              (Kvrpcpb.Context)
                  request.getField(request.getDescriptorForType().findFieldByName("context"));
          B reply = newReply.get();
          synchronized (state) {
            objection(context, keysOf.apply(request))
                .ifPresentOrElse(
                    error ->
                        reply.setField(
                            reply.getDescriptorForType().findFieldByName("region_error"), error),
                    () -> handler.accept(request, reply));
          }
          return (R) reply.build();
        });
  }

  private Optional<Errorpb.Error> objection(Kvrpcpb.Context context, List<ByteString> keys) {
    if (!state.hasQuorum()) {
      var noLeader = Errorpb.NotLeader.newBuilder().setRegionId(context.getRegionId());
      return Optional.of(
          Errorpb.Error.newBuilder().setMessage("not leader").setNotLeader(noLeader).build());
    }
    if (!keys.isEmpty()) {
      state.stir(keys.get(keys.size() / 2));
    }
    return state.regions.check(member, context, keys);
  }

  private void get(Kvrpcpb.BatchGetRequest request, Kvrpcpb.BatchGetResponse.Builder reply) {
    if (state.apiError != null) {
      reply.getErrorBuilder().setAbort(state.apiError);
      return;
    }
    request
        .getKeysList()
        .forEach(
            key ->
                data.read(key, request.getVersion(), request.getContext())
                    .ifPresent(reply::addPairs));
  }

  private void scan(Kvrpcpb.ScanRequest request, Kvrpcpb.ScanResponse.Builder reply) {
    for (ByteString key :
        data.keys(
            request.getStartKey(), endWithinRegion(request.getStartKey(), request.getEndKey()))) {
      if (reply.getPairsCount() == request.getLimit()) {
        return;
      }
      data.read(key, request.getVersion(), request.getContext())
          .map(pair -> request.getKeyOnly() ? pair.toBuilder().clearValue().build() : pair)
          .ifPresent(reply::addPairs);
    }
  }

  private void prewrite(Kvrpcpb.PrewriteRequest request, Kvrpcpb.PrewriteResponse.Builder reply) {
    if (state.fullMember == member) {
      state.regions.all().forEach(region -> state.regions.lead(region, state.firstUp(member + 1)));
    }
    if ((state.full || state.fullMember == member)
        && request.getContext().getDiskFullOpt() == Kvrpcpb.DiskFullOpt.NotAllowedOnFull) {
      reply
          .getRegionErrorBuilder()
          .setMessage("disk full")
          .getDiskFullBuilder()
          .addStoreId(member + 1);
    } else {
      reply.addAllErrors(data.prewrite(request));
    }
  }

  /** Without keys, it is all of the transaction's locks in the region. */
  private void resolve(
      Kvrpcpb.ResolveLockRequest request, Kvrpcpb.ResolveLockResponse.Builder reply) {
    long startTime = request.getStartVersion();
    List<ByteString> keys = request.getKeysList();
    if (keys.isEmpty()) {
      RegionMap.Region region =
          state.regions.byId(request.getContext().getRegionId()).orElseThrow();
      keys =
          data.locks(region.start(), region.end())
              .filter(lock -> lock.getLockVersion() == startTime)
              .map(LockInfo::getKey)
              .toList();
    }
    long commitTime = request.getCommitVersion();
    (commitTime == 0 ? data.rollBack(keys, startTime) : data.commit(keys, startTime, commitTime))
        .ifPresent(reply::setError);
  }

  private void scanLocks(Kvrpcpb.ScanLockRequest request, Kvrpcpb.ScanLockResponse.Builder reply) {
    data.locks(request.getStartKey(), endWithinRegion(request.getStartKey(), request.getEndKey()))
        .filter(lock -> lock.getLockVersion() <= request.getMaxVersion())
        .limit(request.getLimit())
        .forEach(reply::addLocks);
  }

  private ByteString endWithinRegion(ByteString start, ByteString end) {
    RegionMap.Region region = state.regions.of(start);
    return !end.isEmpty() && region.contains(end) ? end : region.end();
  }
}
