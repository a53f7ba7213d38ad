package dev.fxfs.internal.cluster.rpc;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import com.google.protobuf.MessageLite;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.RpcCounters;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ConnectivityState;
import io.grpc.ForwardingClientCall;
import io.grpc.ForwardingClientCallListener;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.NameResolverRegistry;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.stub.ClientCalls;
import io.netty.handler.ssl.SslContext;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/** One connection to each server, made when first needed. Safe for use by many threads. */
public final class Channels implements AutoCloseable {
  /** Silences gRPC's stack traces. Without a strong reference the logger would lose its level. */
  private static final Logger GRPC_LOG = Logger.getLogger("io.grpc");

  /** Finds a connection whose other end is gone. TiKV and etcd reject more frequent pings. */
  private static final int KEEP_ALIVE_SECONDS = 10;

  /** A request of 1 MiB gets two more seconds for its reply. */
  private static final int BYTES_PER_MILLI = 512;

  static {
    GRPC_LOG.setLevel(Level.OFF);
    // Loading the flight recorder would add a tenth to a short command.
    System.setProperty("io.netty.jfr.enabled", "false");
    NameResolverRegistry.getDefaultRegistry().register(new HostResolvers());
  }

  private final @Nullable SslContext tls;

  private final RpcCounters traffic = new RpcCounters();

  @GuardedBy("this")
  private final Map<Endpoint, ManagedChannel> channels = new HashMap<>();

  @GuardedBy("this")
  private boolean closed;

  /** Reads the files at once. */
  public Channels(TlsFiles files) {
    this.tls = files.isEnabled() ? Tls.context(files) : null;
  }

  public RpcCounters traffic() {
    return traffic;
  }

  public boolean usesTls() {
    return tls != null;
  }

  /**
   * Starts the time for connecting to a URL's servers. Their channels are built first, so that a
   * busy machine does not spend that time on loading gRPC's classes.
   */
  public Deadline startConnecting(ClusterUrl url) {
    url.endpoints().forEach(this::to);
    return new Deadline(url.timeout());
  }

  private synchronized ManagedChannel to(Endpoint server) {
    if (closed) {
      throw new FxfsException(ErrorCode.IO, "the connection is closed");
    }
    return channels.computeIfAbsent(server, this::connect);
  }

  /** Sends one request once, and waits for as long as one attempt may take. */
  public <Q extends MessageLite, R> R call(
      Endpoint server, MethodDescriptor<Q, R> method, Q request, Deadline deadline)
      throws RpcFailure {
    ManagedChannel channel = to(server);
    long millis = deadline.attemptMillis(request.getSerializedSize() / BYTES_PER_MILLI);
    CallOptions options = CallOptions.DEFAULT.withDeadlineAfter(millis, TimeUnit.MILLISECONDS);
    try {
      return ClientCalls.blockingUnaryCall(channel, method, options, request);
    } catch (StatusRuntimeException e) {
      if (e.getStatus().getCode() == Status.Code.DEADLINE_EXCEEDED) {
        deadline.attemptTimedOut();
      }
      throw new RpcFailure(server, e.getStatus(), usesTls());
    }
  }

  /** Sends one request once, without waiting. */
  <Q, R> Future<R> send(Endpoint server, MethodDescriptor<Q, R> method, Q request, long millis) {
    CallOptions options = CallOptions.DEFAULT.withDeadlineAfter(millis, TimeUnit.MILLISECONDS);
    return ClientCalls.futureUnaryCall(to(server).newCall(method, options), request);
  }

  @Override
  public synchronized void close() {
    closed = true;
    channels.values().forEach(ManagedChannel::shutdownNow);
  }

  private ManagedChannel connect(Endpoint server) {
    if (tls != null && server.host().contains("_")) {
      throw new FxfsException(
          ErrorCode.INVALID,
          server
              + ": TLS cannot verify a host name with an underscore; use another name or the address");
    }
    NettyChannelBuilder builder =
        NettyChannelBuilder.forTarget(HostResolvers.targetOf(server))
            .disableRetry()
            .directExecutor()
            .keepAliveTime(KEEP_ALIVE_SECONDS, TimeUnit.SECONDS)
            .keepAliveTimeout(KEEP_ALIVE_SECONDS, TimeUnit.SECONDS)
            .maxInboundMessageSize(Integer.MAX_VALUE)
            .intercept(new Interceptor(server));
    return (tls == null ? builder.usePlaintext() : builder.sslContext(tls)).build();
  }

  /** By default gRPC waits up to two minutes before it reconnects to a server that is back. */
  private synchronized void redial(Endpoint server) {
    ManagedChannel channel = channels.get(server);
    if (channel != null && channel.getState(false) == ConnectivityState.TRANSIENT_FAILURE) {
      channel.resetConnectBackoff();
    }
  }

  /** Counts every call and hastens reconnection. */
  private final class Interceptor implements ClientInterceptor {
    private final Endpoint server;

    Interceptor(Endpoint server) {
      this.server = server;
    }

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(
        MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
      redial(server);
      return new ForwardingClientCall.SimpleForwardingClientCall<>(next.newCall(method, options)) {
        @Override
        public void start(Listener<R> listener, Metadata sent) {
          super.start(counting(listener), sent);
        }

        @Override
        public void sendMessage(Q request) {
          traffic.countRequest(((MessageLite) request).getSerializedSize());
          super.sendMessage(request);
        }
      };
    }

    private <R> ClientCall.Listener<R> counting(ClientCall.Listener<R> listener) {
      return new ForwardingClientCallListener.SimpleForwardingClientCallListener<>(listener) {
        @Override
        public void onMessage(R reply) {
          traffic.countReply(((MessageLite) reply).getSerializedSize());
          super.onMessage(reply);
        }
      };
    }
  }
}
