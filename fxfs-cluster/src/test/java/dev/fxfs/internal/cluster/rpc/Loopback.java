package dev.fxfs.internal.cluster.rpc;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/**
 * A loopback address for one test's servers. With an address of its own, the port of a server that
 * was stopped is not taken by some other program, so it stays closed and can be used again.
 */
public final class Loopback {
  private final String host;
  private final Set<Integer> given = new HashSet<>();

  public Loopback() {
    Random random = ThreadLocalRandom.current();
    host =
        "127.%d.%d.%d"
            .formatted(random.nextInt(1, 255), random.nextInt(256), random.nextInt(1, 255));
  }

  public String host() {
    return host;
  }

  /** An endpoint on which nothing listens, below the ports that the kernel hands out. */
  public Endpoint freeEndpoint() {
    IOException last = null;
    for (int attempt = 0; attempt < 100; attempt++) {
      int port = ThreadLocalRandom.current().nextInt(21000, 32000);
      try (ServerSocket socket = new ServerSocket(port, 1, InetAddress.getByName(host))) {
        if (given.add(socket.getLocalPort())) {
          return new Endpoint(host, port);
        }
      } catch (IOException e) {
        last = e;
      }
    }
    throw new IllegalStateException("no free port on " + host, last);
  }

  public static ClusterUrl url(ClusterUrl.Scheme scheme, List<Endpoint> servers, String name) {
    return new ClusterUrl(scheme, servers, name, Duration.ofMinutes(2), Optional.empty());
  }
}
