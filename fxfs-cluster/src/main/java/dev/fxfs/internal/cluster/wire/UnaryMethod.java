package dev.fxfs.internal.cluster.wire;

import com.google.protobuf.MessageLite;
import io.grpc.MethodDescriptor;
import io.grpc.protobuf.lite.ProtoLiteUtils;

/** Describes a method that answers one request with one reply. */
final class UnaryMethod {
  private UnaryMethod() {}

  static <Q extends MessageLite, R extends MessageLite> MethodDescriptor<Q, R> of(
      String name, Q request, R reply) {
    return MethodDescriptor.newBuilder(
            ProtoLiteUtils.marshaller(request), ProtoLiteUtils.marshaller(reply))
        .setType(MethodDescriptor.MethodType.UNARY)
        .setFullMethodName(name)
        .build();
  }
}
