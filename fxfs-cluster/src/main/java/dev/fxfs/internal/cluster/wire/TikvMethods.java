package dev.fxfs.internal.cluster.wire;

import io.grpc.MethodDescriptor;

/** The methods of a TiKV store. */
public final class TikvMethods {
  public static final MethodDescriptor<Tikv.BatchGetRequest, Tikv.BatchGetResponse> BATCH_GET =
      UnaryMethod.of(
          "tikvpb.Tikv/KvBatchGet",
          Tikv.BatchGetRequest.getDefaultInstance(),
          Tikv.BatchGetResponse.getDefaultInstance());
  public static final MethodDescriptor<Tikv.ScanRequest, Tikv.ScanResponse> SCAN =
      UnaryMethod.of(
          "tikvpb.Tikv/KvScan",
          Tikv.ScanRequest.getDefaultInstance(),
          Tikv.ScanResponse.getDefaultInstance());
  public static final MethodDescriptor<Tikv.PrewriteRequest, Tikv.PrewriteResponse> PREWRITE =
      UnaryMethod.of(
          "tikvpb.Tikv/KvPrewrite",
          Tikv.PrewriteRequest.getDefaultInstance(),
          Tikv.PrewriteResponse.getDefaultInstance());
  public static final MethodDescriptor<Tikv.CommitRequest, Tikv.WriteResponse> COMMIT =
      UnaryMethod.of(
          "tikvpb.Tikv/KvCommit",
          Tikv.CommitRequest.getDefaultInstance(),
          Tikv.WriteResponse.getDefaultInstance());
  public static final MethodDescriptor<Tikv.BatchRollbackRequest, Tikv.WriteResponse>
      BATCH_ROLLBACK =
          UnaryMethod.of(
              "tikvpb.Tikv/KvBatchRollback",
              Tikv.BatchRollbackRequest.getDefaultInstance(),
              Tikv.WriteResponse.getDefaultInstance());
  public static final MethodDescriptor<Tikv.CheckTxnStatusRequest, Tikv.CheckTxnStatusResponse>
      CHECK_TXN_STATUS =
          UnaryMethod.of(
              "tikvpb.Tikv/KvCheckTxnStatus",
              Tikv.CheckTxnStatusRequest.getDefaultInstance(),
              Tikv.CheckTxnStatusResponse.getDefaultInstance());
  public static final MethodDescriptor<
          Tikv.CheckSecondaryLocksRequest, Tikv.CheckSecondaryLocksResponse>
      CHECK_SECONDARY_LOCKS =
          UnaryMethod.of(
              "tikvpb.Tikv/KvCheckSecondaryLocks",
              Tikv.CheckSecondaryLocksRequest.getDefaultInstance(),
              Tikv.CheckSecondaryLocksResponse.getDefaultInstance());
  public static final MethodDescriptor<Tikv.ResolveLockRequest, Tikv.WriteResponse> RESOLVE_LOCK =
      UnaryMethod.of(
          "tikvpb.Tikv/KvResolveLock",
          Tikv.ResolveLockRequest.getDefaultInstance(),
          Tikv.WriteResponse.getDefaultInstance());
  public static final MethodDescriptor<Tikv.ScanLockRequest, Tikv.ScanLockResponse> SCAN_LOCK =
      UnaryMethod.of(
          "tikvpb.Tikv/KvScanLock",
          Tikv.ScanLockRequest.getDefaultInstance(),
          Tikv.ScanLockResponse.getDefaultInstance());

  private TikvMethods() {}
}
