package dev.fxfs.internal.tools.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Endpoint;
import java.io.IOException;
import java.io.InputStream;
import java.net.Proxy;
import java.net.URI;

/** The requests of all clients, as etcd's members count them in their own metrics. */
final class EtcdRequests {
  private EtcdRequests() {}

  static long soFar(ClusterUrl url) throws IOException {
    long requests = 0;
    for (Endpoint member : url.endpoints()) {
      URI metrics = URI.create("http://" + member + "/metrics");
      try (InputStream page = metrics.toURL().openConnection(Proxy.NO_PROXY).getInputStream()) {
        requests +=
            new String(page.readAllBytes(), UTF_8)
                .lines()
                .filter(line -> line.startsWith("grpc_server_started_total"))
                .mapToLong(line -> (long) Double.parseDouble(line.substring(line.indexOf(' '))))
                .sum();
      }
    }
    return requests;
  }
}
