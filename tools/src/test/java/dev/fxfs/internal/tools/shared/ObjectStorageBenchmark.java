package dev.fxfs.internal.tools.shared;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.s3.client.ObjectStorage;
import dev.fxfs.internal.s3.client.S3Server;
import dev.fxfs.internal.s3.client.S3Storage;
import dev.fxfs.internal.tools.Sandbox;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Streams through a strict mount with its data in MinIO, and compares that with bare requests of 1
 * MiB. It is run by name. {@code -Dfxfs.shared.gib} says how much to store before sizing etcd.
 */
@Timeout(value = 3600, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ObjectStorageBenchmark {
  private static final int MIB = 1 << 20;
  private static final int ROUND_MIB = 256;
  private static final int COMPARED_ROUNDS = 4;
  private static final int GIB = Integer.getInteger("fxfs.shared.gib", 10);

  @RegisterExtension static final S3Server SERVER = S3Server.minio();

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void stream() throws Exception {
    Sandbox.assumeFuse();
    ObjectStorage bare = new S3Storage(SERVER.newUrl(), S3Server.CREDENTIALS);
    byte[] bytes = new byte[MIB];
    new Random(1).nextBytes(bytes);
    box.export(S3Server.ENVIRONMENT);
    box.export(Map.of("FXFS_JAVA_OPTS", ""));
    try (EtcdCluster cluster = EtcdCluster.start()) {
      ClusterUrl url = cluster.url("files");
      box.sh(
              "fxfs mkfs --storage \"$2\" \"$1\"; mkdir a; fxfs mount \"$1\" a",
              url,
              SERVER.newUrl())
          .ok();
      box.sh("head -c $1M /dev/urandom >data", ROUND_MIB).ok();
      for (int round = 0; round < GIB * 1024 / ROUND_MIB; round++) {
        String name = "f" + round;
        double write = rate(() -> box.sh("dd if=data of=a/$1 bs=1M status=none", name).ok());
        if (round < COMPARED_ROUNDS) {
          double put = rateOfEach(i -> bare.put(name + "-" + i, bytes));
          double read = rate(() -> box.sh("dd if=a/$1 of=/dev/null bs=1M status=none", name).ok());
          double get = rateOfEach(i -> bare.getRange(name + "-" + i, 0, MIB));
          System.out.printf(
              "MiB/s: write %.0f, put %.0f, ratio %.2f; read %.0f, get %.0f, ratio %.2f%n",
              write, put, write / put, read, get, read / get);
        }
      }
      box.sh("cmp data a/f0; fxfs umount a").ok();
      URI metrics = URI.create("http://" + url.endpoints().get(0) + "/metrics");
      HttpClient.newHttpClient()
          .send(HttpRequest.newBuilder(metrics).build(), HttpResponse.BodyHandlers.ofLines())
          .body()
          .filter(line -> line.startsWith("etcd_mvcc_db_total_size"))
          .forEach(System.out::println);
    }
  }

  private static double rateOfEach(IntConsumer request) throws Exception {
    return rate(
        () -> {
          IntStream.range(0, ROUND_MIB).forEach(request);
          return true;
        });
  }

  private static double rate(Callable<Object> work) throws Exception {
    long start = System.nanoTime();
    work.call();
    return ROUND_MIB * 1e9 / (System.nanoTime() - start);
  }
}
