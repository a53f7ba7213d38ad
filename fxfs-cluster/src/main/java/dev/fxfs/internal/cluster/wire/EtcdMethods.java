package dev.fxfs.internal.cluster.wire;

import io.grpc.MethodDescriptor;

/** The methods of an etcd member. */
public final class EtcdMethods {
  public static final MethodDescriptor<Etcd.RangeRequest, Etcd.RangeResponse> RANGE =
      UnaryMethod.of(
          "etcdserverpb.KV/Range",
          Etcd.RangeRequest.getDefaultInstance(),
          Etcd.RangeResponse.getDefaultInstance());
  public static final MethodDescriptor<Etcd.TxnRequest, Etcd.TxnResponse> TXN =
      UnaryMethod.of(
          "etcdserverpb.KV/Txn",
          Etcd.TxnRequest.getDefaultInstance(),
          Etcd.TxnResponse.getDefaultInstance());
  public static final MethodDescriptor<Etcd.CompactionRequest, Etcd.Acknowledgement> COMPACT =
      UnaryMethod.of(
          "etcdserverpb.KV/Compact",
          Etcd.CompactionRequest.getDefaultInstance(),
          Etcd.Acknowledgement.getDefaultInstance());
  public static final MethodDescriptor<Etcd.LeaseGrantRequest, Etcd.LeaseGrantResponse>
      LEASE_GRANT =
          UnaryMethod.of(
              "etcdserverpb.Lease/LeaseGrant",
              Etcd.LeaseGrantRequest.getDefaultInstance(),
              Etcd.LeaseGrantResponse.getDefaultInstance());
  public static final MethodDescriptor<Etcd.LeaseRevokeRequest, Etcd.Acknowledgement> LEASE_REVOKE =
      UnaryMethod.of(
          "etcdserverpb.Lease/LeaseRevoke",
          Etcd.LeaseRevokeRequest.getDefaultInstance(),
          Etcd.Acknowledgement.getDefaultInstance());

  private EtcdMethods() {}
}
