package dev.fxfs.internal.cluster.etcd;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Authority;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.cluster.rpc.Programs;
import io.etcd.jetcd.api.MaintenanceGrpc;
import io.etcd.jetcd.api.StatusRequest;
import io.etcd.jetcd.api.StatusResponse;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.tikv.shade.io.grpc.CallOptions;
import org.tikv.shade.io.grpc.ManagedChannel;
import org.tikv.shade.io.grpc.MethodDescriptor;
import org.tikv.shade.io.grpc.StatusRuntimeException;
import org.tikv.shade.io.grpc.netty.GrpcSslContexts;
import org.tikv.shade.io.grpc.netty.NettyChannelBuilder;
import org.tikv.shade.io.grpc.stub.ClientCalls;
import org.tikv.shade.io.netty.handler.ssl.SslContextBuilder;
import org.tikv.shade.io.netty.handler.ssl.SslProvider;

/** Three real etcd processes on loopback. Skips the test if etcd is not installed. */
public final class EtcdCluster implements MemberCluster {
  private static final Duration PATIENCE = Duration.ofMinutes(2);

  private final Loopback loopback = new Loopback();
  private final List<Endpoint> clientEnds = new ArrayList<>();
  private final List<Endpoint> peerEnds = new ArrayList<>();
  private final Process[] processes = new Process[MEMBERS];
  private final Thread atExit = new Thread(this::destroy);
  private final List<String> flags;
  private final Path directory;
  private final TlsFiles tls;
  private final List<ManagedChannel> channels = new ArrayList<>();

  private EtcdCluster(boolean secure, String... flags) {
    Programs.assumeInstalled("etcd");
    this.flags = List.of(flags);
    try {
      directory = Files.createTempDirectory("fxfs-etcd");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    Runtime.getRuntime().addShutdownHook(atExit);
    tls = secure ? new Authority(directory).issue(loopback.host()) : TlsFiles.NONE;
    for (int member = 0; member < MEMBERS; member++) {
      clientEnds.add(loopback.freeEndpoint());
      peerEnds.add(loopback.freeEndpoint());
      channels.add(connect(clientEnds.get(member)));
    }
    IntStream.range(0, MEMBERS).forEach(this::restart);
    IntStream.range(0, MEMBERS).forEach(this::awaitServing);
  }

  /** Returns once every member serves. The flags go to each of them. */
  public static EtcdCluster start(String... flags) {
    return new EtcdCluster(false, flags);
  }

  /** As {@link #start}, but clients need TLS and a certificate. */
  public static EtcdCluster startWithTls(String... flags) {
    return new EtcdCluster(true, flags);
  }

  @Override
  public ClusterUrl url(String name) {
    return Loopback.url(ClusterUrl.Scheme.ETCD, clientEnds, name);
  }

  @Override
  public TlsFiles tls() {
    return tls;
  }

  @Override
  public int leader() {
    try (Deadline deadline = new Deadline(PATIENCE)) {
      for (int member = 0; ; member = (member + 1) % MEMBERS) {
        StatusResponse status = status(member, deadline);
        if (status.getLeader() != 0 && status.getLeader() == status.getHeader().getMemberId()) {
          return member;
        }
        deadline.pauseAfter("etcd has no leader");
      }
    }
  }

  @Override
  public synchronized void kill(int member) {
    if (processes[member] != null) {
      processes[member].destroyForcibly().onExit().join();
      processes[member] = null;
    }
  }

  @Override
  public synchronized void restart(int member) {
    if (processes[member] != null) {
      return;
    }
    String client = (tls.isEnabled() ? "https://" : "http://") + clientEnds.get(member);
    String peer = "http://" + peerEnds.get(member);
    String peers =
        IntStream.range(0, MEMBERS)
            .mapToObj(each -> "m" + each + "=http://" + peerEnds.get(each))
            .collect(Collectors.joining(","));
    List<String> command = new ArrayList<>(List.of("etcd", "--name=m" + member));
    command.add("--data-dir=" + directory.resolve("m" + member));
    command.add("--listen-client-urls=" + client);
    command.add("--advertise-client-urls=" + client);
    command.add("--listen-peer-urls=" + peer);
    command.add("--initial-advertise-peer-urls=" + peer);
    command.add("--initial-cluster=" + peers);
    // A member that comes back then does not unseat the leader.
    command.add("--pre-vote");
    if (tls.isEnabled()) {
      command.add("--client-cert-auth");
      command.add("--trusted-ca-file=" + tls.ca());
      command.add("--cert-file=" + tls.certificate());
      command.add("--key-file=" + tls.key());
    }
    command.addAll(flags);
    ProcessBuilder builder = new ProcessBuilder(command).redirectErrorStream(true);
    builder.redirectOutput(ProcessBuilder.Redirect.appendTo(log(member).toFile()));
    builder
        .environment()
        .keySet()
        .removeIf(name -> name.matches("ETCD_(?!UNSUPPORTED).*|(?i).*_proxy"));
    try {
      processes[member] = builder.start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** A frozen member keeps its connections and answers nothing, like one cut off by the network. */
  public synchronized void setFrozen(int member, boolean frozen) {
    Programs.run(directory, "kill " + (frozen ? "-STOP " : "-CONT ") + processes[member].pid());
  }

  /** Returns once the member answers and knows a leader. */
  public void awaitServing(int member) {
    try (Deadline deadline = new Deadline(PATIENCE)) {
      while (status(member, deadline).getLeader() == 0) {
        if (!processes[member].isAlive() || !deadline.pause()) {
          throw new IllegalStateException("etcd did not start:\n" + Files.readString(log(member)));
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Sends a request of etcd's own to member 0, once. Fails with gRPC's status. */
  public <Q, R> R call(MethodDescriptor<Q, R> method, Q request) {
    CallOptions options =
        CallOptions.DEFAULT
            .withWaitForReady()
            .withDeadlineAfter(PATIENCE.toSeconds(), TimeUnit.SECONDS);
    return ClientCalls.blockingUnaryCall(channel(0), method, options, request);
  }

  @Override
  public void close() {
    Runtime.getRuntime().removeShutdownHook(atExit);
    channels.forEach(ManagedChannel::shutdownNow);
    destroy();
  }

  private ManagedChannel connect(Endpoint member) {
    NettyChannelBuilder builder =
        NettyChannelBuilder.forAddress(member.host(), member.port())
            .proxyDetector(address -> null)
            .maxInboundMessageSize(Integer.MAX_VALUE);
    if (!tls.isEnabled()) {
      return builder.usePlaintext().build();
    }
    SslContextBuilder context =
        SslContextBuilder.forClient()
            .trustManager(tls.ca().toFile())
            .keyManager(tls.certificate().toFile(), tls.key().toFile());
    try {
      return builder
          .sslContext(GrpcSslContexts.configure(context, SslProvider.JDK).build())
          .build();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Reconnects at once to a member that is back. */
  private ManagedChannel channel(int member) {
    channels.get(member).resetConnectBackoff();
    return channels.get(member);
  }

  private StatusResponse status(int member, Deadline deadline) {
    try {
      return MaintenanceGrpc.newBlockingStub(channel(member))
          .withDeadlineAfter(deadline.attemptMillis(0), TimeUnit.MILLISECONDS)
          .status(StatusRequest.getDefaultInstance());
    } catch (StatusRuntimeException e) {
      return StatusResponse.getDefaultInstance();
    }
  }

  private Path log(int member) {
    return directory.resolve("m" + member + ".log");
  }

  private void destroy() {
    IntStream.range(0, MEMBERS).forEach(this::kill);
    try (Stream<Path> files = Files.walk(directory)) {
      for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
        Files.delete(file);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
