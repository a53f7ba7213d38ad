package dev.fxfs.internal.cluster.rpc;

import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.tikv.shade.io.grpc.MethodDescriptor;
import org.tikv.shade.io.grpc.Server;
import org.tikv.shade.io.grpc.ServerServiceDefinition;
import org.tikv.shade.io.grpc.Status;
import org.tikv.shade.io.grpc.StatusRuntimeException;
import org.tikv.shade.io.grpc.netty.GrpcSslContexts;
import org.tikv.shade.io.grpc.netty.NettyServerBuilder;
import org.tikv.shade.io.grpc.stub.ServerCalls;
import org.tikv.shade.io.grpc.stub.StreamObserver;
import org.tikv.shade.io.netty.handler.ssl.ClientAuth;
import org.tikv.shade.io.netty.handler.ssl.SslContextBuilder;
import org.tikv.shade.io.netty.handler.ssl.SslProvider;

/** A gRPC server that can be stopped and started again, and whose calls meet {@link Faults}. */
public final class TestServer {
  private final Endpoint endpoint;
  private final TlsFiles tls;
  private final Faults faults;
  private final Map<String, ServerServiceDefinition.Builder> services = new HashMap<>();
  private Server server;

  /** With TLS, clients need a certificate. */
  public TestServer(Endpoint endpoint, TlsFiles tls, Faults faults) {
    this.endpoint = endpoint;
    this.tls = tls;
    this.faults = faults;
  }

  public Endpoint endpoint() {
    return endpoint;
  }

  /** Serves a method with one reply to each request, be it a stream or not. */
  @SuppressWarnings("unchecked") // A fault returns a reply of the method that it matches.
  public <Q, R> TestServer serve(MethodDescriptor<Q, R> method, Function<Q, R> handler) {
    MethodDescriptor<Q, R> unary =
        method.toBuilder().setType(MethodDescriptor.MethodType.UNARY).build();
    services
        .computeIfAbsent(method.getServiceName(), ServerServiceDefinition::builder)
        .addMethod(
            unary,
            ServerCalls.asyncUnaryCall(
                (Q request, StreamObserver<R> reply) -> {
                  try {
                    reply.onNext((R) faults.faultFor(request).apply(() -> handler.apply(request)));
                    reply.onCompleted();
                  } catch (StatusRuntimeException e) {
                    reply.onError(e);
                  } catch (RuntimeException e) {
                    // The client broke a rule. It does not repeat a request that gets this status.
                    reply.onError(
                        Status.INVALID_ARGUMENT.withDescription(e.toString()).asException());
                  }
                }));
    return this;
  }

  public synchronized void start() {
    if (server != null) {
      return;
    }
    NettyServerBuilder builder =
        NettyServerBuilder.forAddress(new InetSocketAddress(endpoint.host(), endpoint.port()))
            .permitKeepAliveTime(5, TimeUnit.SECONDS)
            .maxInboundMessageSize(8 << 20);
    services.values().forEach(service -> builder.addService(service.build()));
    try {
      if (tls.isEnabled()) {
        SslContextBuilder context =
            SslContextBuilder.forServer(tls.certificate().toFile(), tls.key().toFile());
        context.trustManager(tls.ca().toFile()).clientAuth(ClientAuth.REQUIRE);
        builder.sslContext(GrpcSslContexts.configure(context, SslProvider.JDK).build());
      }
      server = builder.build().start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public synchronized void stop() {
    if (server != null) {
      try {
        server.shutdownNow().awaitTermination(1, TimeUnit.MINUTES);
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
      server = null;
    }
  }
}
