package dev.fxfs.internal.s3.client;

import com.github.davidmoten.aws.lw.client.HttpMethod;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Function;

/** Stands before an {@link S3Server} on loopback, and misbehaves as it is told. */
public final class S3Proxy implements AutoCloseable {
  /** What happens to one request. */
  public enum Fault {
    NONE,
    THROTTLE,
    SERVER_ERROR,
    FULL,
    DENY,
    /** Names another region and another address. */
    REDIRECT,
    /** Neither reads the request nor answers it. */
    HANG,
    /** Passes the request on, and closes the connection. */
    LOSE_REPLY,
    /** Sends half of the reply's body. */
    CUT_REPLY,
    IGNORE_IF_MATCH,
    IGNORE_IF_NONE_MATCH,
    IGNORE_RANGE,
    /** Lists two keys at a time. */
    SHORT_PAGES,
    /** Answers with a web page. */
    NOT_S3
  }

  private final S3Url target;
  private final S3Requests upstream;
  private final HttpServer server;
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private volatile Function<String, Fault> faults = request -> Fault.NONE;

  public S3Proxy(S3Url target) throws IOException {
    this.target = target;
    upstream = new S3Requests(target, S3Server.CREDENTIALS, InstantSource.system());
    server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
    server.createContext("/", this::serve);
    server.setExecutor(threads);
    server.start();
  }

  /** The same name, through this proxy. */
  public S3Url url() {
    String endpoint = "http://127.0.0.1:" + server.getAddress().getPort();
    return new S3Url(target.bucket(), target.name(), endpoint, target.region(), target.timeout());
  }

  /** Chooses by the request, which is such as "PUT name/head". */
  public void choose(Function<String, Fault> newFaults) {
    faults = newFaults;
  }

  public void always(Fault fault) {
    choose(request -> fault);
  }

  /** The next requests get these faults, and later ones none. */
  public void next(Fault... sequence) {
    Queue<Fault> queue = new ConcurrentLinkedQueue<>(List.of(sequence));
    choose(request -> Objects.requireNonNullElse(queue.poll(), Fault.NONE));
  }

  @Override
  public void close() {
    server.stop(0);
    threads.shutdownNow();
  }

  private void serve(HttpExchange exchange) throws IOException {
    try (exchange) {
      String path = exchange.getRequestURI().toString().substring(target.bucket().length() + 2);
      Fault fault = faults.apply(exchange.getRequestMethod() + " " + path);
      if (fault == Fault.HANG) {
        new CountDownLatch(1).await();
      }
      byte[] body = exchange.getRequestBody().readAllBytes();
      S3Reply reply =
          switch (fault) {
            case THROTTLE -> error(503, "SlowDown", Map.of());
            case SERVER_ERROR -> error(500, "InternalError", Map.of());
            case FULL -> error(507, "XMinioStorageFull", Map.of());
            case DENY -> error(403, "AccessDenied", Map.of());
            case REDIRECT ->
                error(
                    307,
                    "TemporaryRedirect",
                    Map.of(
                        "x-amz-bucket-region",
                        "eu-west-1",
                        "location",
                        target.bucketAddress() + path));
            case NOT_S3 ->
                new S3Reply(
                    200,
                    Map.of(),
                    "<html><p>Welcome</html>".getBytes(StandardCharsets.UTF_8),
                    false);
            default -> forward(exchange, path, body, fault);
          };
      if (fault != Fault.LOSE_REPLY) {
        answer(exchange, reply, fault);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Signs the request anew, since its address and perhaps its headers change. */
  private S3Reply forward(HttpExchange exchange, String path, byte[] body, Fault fault) {
    Map<String, String> headers = new HashMap<>();
    Map.of(
            "If-Match",
            Fault.IGNORE_IF_MATCH,
            "If-None-Match",
            Fault.IGNORE_IF_NONE_MATCH,
            "Range",
            Fault.IGNORE_RANGE)
        .forEach(
            (name, ignoring) -> {
              if (fault != ignoring && exchange.getRequestHeaders().containsKey(name)) {
                headers.put(name, exchange.getRequestHeaders().getFirst(name));
              }
            });
    HttpMethod method = HttpMethod.valueOf(exchange.getRequestMethod());
    String pageLimit = fault == Fault.SHORT_PAGES && path.startsWith("?") ? "&max-keys=2" : "";
    return upstream.send(
        method,
        path + pageLimit,
        headers,
        method == HttpMethod.PUT ? body : null,
        Integer.MAX_VALUE);
  }

  private static void answer(HttpExchange exchange, S3Reply reply, Fault fault) throws IOException {
    for (String name : List.of("etag", "content-range", "location", "x-amz-bucket-region")) {
      if (reply.header(name) != null) {
        exchange.getResponseHeaders().set(name, reply.header(name));
      }
    }
    int length = reply.body().length;
    exchange.sendResponseHeaders(reply.status(), length == 0 ? -1 : length);
    if (length > 0) {
      exchange
          .getResponseBody()
          .write(reply.body(), 0, fault == Fault.CUT_REPLY ? length / 2 : length);
      exchange.getResponseBody().flush();
      exchange.getResponseBody().close();
    }
  }

  private static S3Reply error(int status, String code, Map<String, String> headers) {
    String xml = "<Error><Code>" + code + "</Code></Error>";
    return new S3Reply(status, headers, xml.getBytes(StandardCharsets.UTF_8), false);
  }
}
