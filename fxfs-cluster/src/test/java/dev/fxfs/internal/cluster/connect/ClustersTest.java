package dev.fxfs.internal.cluster.connect;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.ClusterUrl.Scheme;
import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.cluster.kv.Text;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Authority;
import dev.fxfs.internal.cluster.rpc.Faults;
import dev.fxfs.internal.cluster.rpc.Loopback;
import dev.fxfs.internal.cluster.rpc.Programs;
import dev.fxfs.internal.cluster.rpc.TestServer;
import dev.fxfs.internal.device.ErrorCode;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** URLs that lead to no cluster. */
@Timeout(value = 100, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ClustersTest {
  private final Loopback loopback = new Loopback();
  private final Endpoint server = loopback.freeEndpoint();

  @ParameterizedTest
  @EnumSource
  void closedPortsAreReportedWithoutWaitingForTheTimeOut(Scheme scheme) {
    Endpoint second = loopback.freeEndpoint();
    ClusterUrl url = Loopback.url(scheme, List.of(server, second), "n");
    assertFails(ErrorCode.IO, () -> Clusters.open(url, TlsFiles.NONE))
        .isEqualTo(
            "%s: cannot connect: %s: connection refused; %s: connection refused",
            url, server, second);
  }

  @ParameterizedTest
  @EnumSource
  void aSilentServerIsGivenUpOn(Scheme scheme) throws IOException {
    try (ServerSocket silent = listen()) {
      ClusterUrl url =
          Loopback.url(scheme, List.of(server), "n").withTimeout(Duration.ofMillis(500));
      assertFails(ErrorCode.IO, () -> Clusters.open(url, TlsFiles.NONE))
          .endsWith(
              "gave up after 500 ms: "
                  + loopback.host()
                  + ":"
                  + silent.getLocalPort()
                  + ": no reply in time");
    }
  }

  @Test
  void aWebServerIsNotTakenForACluster() throws IOException {
    try (ServerSocket web = listen()) {
      new Thread(() -> answerAsAWebServer(web)).start();
      assertFails(ErrorCode.IO, () -> Clusters.open(etcdUrl(), TlsFiles.NONE))
          .contains("does not speak gRPC");
    }
  }

  @Test
  void aServerWithoutTlsOrWithAnotherHostsCertificateIsNamed(@TempDir Path directory) {
    TlsFiles elsewhere = new Authority(directory).issue("127.0.0.1");
    for (TlsFiles served : List.of(TlsFiles.NONE, elsewhere)) {
      TestServer running = new TestServer(server, served, new Faults());
      running.start();
      try {
        assertFails(ErrorCode.IO, () -> Clusters.open(etcdUrl(), elsewhere))
            .contains(
                served.isEnabled() ? "certificate is for another host" : "it does not use TLS");
      } finally {
        running.stop();
      }
    }
  }

  /** The JDK takes its table of hosts from a file only at its start. */
  @Test
  void aHostNameMayHaveAnUnderscoreUnlessTlsMustVerifyIt(@TempDir Path directory)
      throws IOException {
    Files.writeString(directory.resolve("hosts"), loopback.host() + " app_pd_1\n");
    Programs.run(
        directory,
        String.join(
            " ",
            System.getProperty("java.home")
                + "/bin/java -XX:TieredStopAtLevel=1 -Djdk.net.hosts.file=hosts -cp",
            System.getProperty("java.class.path"),
            WithOwnHosts.class.getName(),
            String.valueOf(server.port())));
    TlsFiles tls = new Authority(directory).issue(loopback.host());
    assertFails(ErrorCode.INVALID, () -> Clusters.open(ClusterUrl.parse("etcd://app_pd_1/n"), tls))
        .contains("TLS cannot verify a host name with an underscore");
  }

  static final class WithOwnHosts {
    public static void main(String[] port) {
      TestServer running =
          new TestServer(Endpoint.parse("app_pd_1:" + port[0]), TlsFiles.NONE, new Faults());
      running.start();
      try {
        assertFails(ErrorCode.INVALID, () -> open("tikv://app_pd_1:" + port[0] + "/n"))
            .contains("the server is not");
        assertFails(ErrorCode.IO, () -> open("tikv://app_pd_2/n"))
            .endsWith("app_pd_2:2379: no such host");
      } finally {
        running.stop();
      }
    }

    private static void open(String url) {
      Clusters.open(ClusterUrl.parse(url), TlsFiles.NONE).close();
    }
  }

  private ClusterUrl etcdUrl() {
    return Loopback.url(Scheme.ETCD, List.of(server), "n");
  }

  private ServerSocket listen() throws IOException {
    return new ServerSocket(server.port(), 50, InetAddress.getByName(server.host()));
  }

  private static void answerAsAWebServer(ServerSocket web) {
    while (!web.isClosed()) {
      try (Socket client = web.accept()) {
        client.getOutputStream().write(Text.bytes("HTTP/1.1 400 Bad Request\r\n\r\n"));
        client.getInputStream().readAllBytes();
      } catch (IOException e) {
        // The client has hung up, or the test is over.
      }
    }
  }
}
