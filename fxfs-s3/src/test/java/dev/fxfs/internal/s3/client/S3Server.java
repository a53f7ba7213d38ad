package dev.fxfs.internal.s3.client;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.github.davidmoten.aws.lw.client.HttpMethod;
import dev.fxfs.internal.device.FxfsException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * A real S3 server on loopback, for a static field with {@code @RegisterExtension}. It starts at
 * its first use, which skips the test if {@code tools/check} has not installed it.
 */
public final class S3Server implements AfterAllCallback {
  public static final S3Credentials CREDENTIALS =
      new S3Credentials("fxfstest", "fxfs-test-secret", null);

  /** What gives a command these credentials. */
  public static final Map<String, String> ENVIRONMENT =
      Map.of(
          "AWS_ACCESS_KEY_ID",
          CREDENTIALS.accessKey(),
          "AWS_SECRET_ACCESS_KEY",
          CREDENTIALS.secretKey());

  private static final String BUCKET = "backups";
  private static final String LOOPBACK = "127.0.0.1";
  private static final Duration START_LIMIT = Duration.ofSeconds(120);

  private final String program;
  private final List<Path> sockets = new ArrayList<>();
  private Path directory;
  private Process process;
  private int port;
  private int names;

  private S3Server(String program) {
    this.program = program;
  }

  public static S3Server minio() {
    return new S3Server("minio");
  }

  public static S3Server seaweedFs() {
    return new S3Server("weed");
  }

  /** Where {@code tools/check} has put a server's program. Skips the test if it has not. */
  public static Path installed(String program) {
    String cache = System.getenv().getOrDefault("XDG_CACHE_HOME", "");
    Path binary =
        Path.of(
            cache.isEmpty() ? System.getenv("HOME") + "/.cache" : cache,
            "fxfs/s3-servers/bin",
            program);
    assumeTrue(Files.isExecutable(binary), binary + " is missing");
    return binary;
  }

  /** A name that holds nothing yet. */
  public synchronized S3Url newUrl() {
    if (process == null) {
      try {
        start();
      } catch (IOException | InterruptedException e) {
        throw new IllegalStateException(e);
      }
    }
    return urlOf("name" + names++);
  }

  @Override
  public synchronized void afterAll(ExtensionContext context) throws Exception {
    if (process != null) {
      process.destroyForcibly().waitFor();
      process = null;
      for (Path socket : sockets) {
        Files.deleteIfExists(socket);
      }
      try (Stream<Path> files = Files.walk(directory)) {
        for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
          Files.delete(file);
        }
      }
    }
  }

  private S3Url urlOf(String name) {
    return S3Url.parse("s3://" + BUCKET + "/" + name + "?endpoint=http://" + LOOPBACK + ":" + port);
  }

  private void start() throws IOException, InterruptedException {
    Path binary = installed(program);
    directory = Files.createTempDirectory("fxfs-s3-");
    Path data = Files.createDirectory(directory.resolve("data"));
    Iterator<Integer> ports = freePorts(8).iterator();
    port = ports.next();
    List<String> command = new ArrayList<>(List.of(binary.toString(), "server"));
    command.addAll(
        program.equals("minio")
            ? List.of("--quiet", "--address", LOOPBACK + ":" + port, data.toString())
            : seaweedArguments(data, ports));
    ProcessBuilder builder = new ProcessBuilder(command).directory(directory.toFile());
    Map<String, String> environment = builder.environment();
    environment.clear();
    environment.putAll(ENVIRONMENT);
    environment.put("HOME", directory.toString());
    environment.put("PATH", "/usr/bin:/bin");
    environment.put("MINIO_ROOT_USER", CREDENTIALS.accessKey());
    environment.put("MINIO_ROOT_PASSWORD", CREDENTIALS.secretKey());
    List.of("MINIO_UPDATE", "MINIO_BROWSER", "MINIO_CALLHOME_ENABLE")
        .forEach(name -> environment.put(name, "off"));
    process =
        builder.redirectErrorStream(true).redirectOutput(directory.resolve("log").toFile()).start();
    Runtime.getRuntime().addShutdownHook(new Thread(process::destroyForcibly));
    awaitBucket();
  }

  private List<String> seaweedArguments(Path data, Iterator<Integer> ports) {
    List<String> arguments =
        new ArrayList<>(
            List.of(
                "-dir=" + data,
                "-ip=" + LOOPBACK,
                "-ip.bind=" + LOOPBACK,
                "-master.telemetry=false",
                "-master.volumeSizeLimitMB=1024",
                "-master.raftHashicorp",
                "-volume.max=64",
                "-volume.minFreeSpace=0",
                "-s3",
                "-s3.ip.bind=" + LOOPBACK,
                "-s3.port=" + port,
                "-s3.port.iceberg=0",
                "-s3.localSocket=" + directory.resolve("s3.sock"),
                "-filer.localSocket=" + directory.resolve("filer.sock")));
    for (String part : List.of("master", "volume", "filer")) {
      arguments.add("-" + part + ".port=" + ports.next());
      arguments.add(grpcArgument(part, ports.next()));
    }
    arguments.add(grpcArgument("s3", ports.next()));
    return arguments;
  }

  /** SeaweedFS also makes a socket for each such port, in a place that cannot be chosen. */
  private String grpcArgument(String part, int grpcPort) {
    sockets.add(Path.of("/tmp/seaweedfs-" + part + "-grpc-" + grpcPort + ".sock"));
    return "-" + part + ".port.grpc=" + grpcPort;
  }

  private void awaitBucket() throws IOException, InterruptedException {
    long deadline = System.nanoTime() + START_LIMIT.toNanos();
    S3Url url = urlOf("start").withTimeout(Duration.ofSeconds(2));
    while (true) {
      try {
        new S3Requests(url, CREDENTIALS, InstantSource.system())
            .send(HttpMethod.PUT, "", Map.of(), new byte[0], 0);
        new S3Storage(url, CREDENTIALS).put("ready", new byte[1]);
        return;
      } catch (FxfsException e) {
        if (!process.isAlive() || System.nanoTime() > deadline) {
          throw new IllegalStateException(Files.readString(directory.resolve("log")), e);
        }
        Thread.sleep(100);
      }
    }
  }

  private static List<Integer> freePorts(int count) throws IOException {
    List<ServerSocket> sockets = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      sockets.add(new ServerSocket(0, 1, InetAddress.getByName(LOOPBACK)));
    }
    for (ServerSocket socket : sockets) {
      socket.close();
    }
    return sockets.stream().map(ServerSocket::getLocalPort).toList();
  }
}
