package dev.fxfs.internal.cluster.wire;

import io.grpc.MethodDescriptor;

/** The methods of TiKV's placement driver. */
public final class PdMethods {
  public static final MethodDescriptor<Pd.PlainRequest, Pd.MembersResponse> GET_MEMBERS =
      UnaryMethod.of(
          "pdpb.PD/GetMembers",
          Pd.PlainRequest.getDefaultInstance(),
          Pd.MembersResponse.getDefaultInstance());
  public static final MethodDescriptor<Pd.RegionRequest, Pd.RegionResponse> GET_REGION =
      UnaryMethod.of(
          "pdpb.PD/GetRegion",
          Pd.RegionRequest.getDefaultInstance(),
          Pd.RegionResponse.getDefaultInstance());
  public static final MethodDescriptor<Pd.StoreRequest, Pd.StoreResponse> GET_STORE =
      UnaryMethod.of(
          "pdpb.PD/GetStore",
          Pd.StoreRequest.getDefaultInstance(),
          Pd.StoreResponse.getDefaultInstance());
  public static final MethodDescriptor<Pd.PlainRequest, Pd.SafePointResponse> GET_SAFE_POINT =
      UnaryMethod.of(
          "pdpb.PD/GetGCSafePoint",
          Pd.PlainRequest.getDefaultInstance(),
          Pd.SafePointResponse.getDefaultInstance());
  public static final MethodDescriptor<Pd.SafePointRequest, Pd.SafePointResponse>
      UPDATE_SAFE_POINT =
          UnaryMethod.of(
              "pdpb.PD/UpdateGCSafePoint",
              Pd.SafePointRequest.getDefaultInstance(),
              Pd.SafePointResponse.getDefaultInstance());
  public static final MethodDescriptor<Pd.ServiceSafePointRequest, Pd.ServiceSafePointResponse>
      UPDATE_SERVICE_SAFE_POINT =
          UnaryMethod.of(
              "pdpb.PD/UpdateServiceGCSafePoint",
              Pd.ServiceSafePointRequest.getDefaultInstance(),
              Pd.ServiceSafePointResponse.getDefaultInstance());

  /** A stream, which the server ends after the reply once the client has ended its side. */
  public static final MethodDescriptor<Pd.TsoRequest, Pd.TsoResponse> TSO =
      UnaryMethod.of(
          "pdpb.PD/Tso", Pd.TsoRequest.getDefaultInstance(), Pd.TsoResponse.getDefaultInstance());

  private PdMethods() {}
}
