package dev.fxfs.internal.tools.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.tools.Sandbox;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;

class EtcdMountsTest extends ThreeMountsSuite {
  EtcdMountsTest() {
    super(EtcdCluster::start);
  }

  /** Comes first, so that no mount has just taken the cache lease. */
  @Test
  @Order(1)
  void aSourceTreeIsUnpackedAndExaminedInFewRequests() throws Exception {
    Sandbox.assumeProgram("git");
    String git = "HOME=$PWD GIT_CONFIG_NOSYSTEM=1 git -c user.name=A -c user.email=a@example.org ";
    String prepare =
        """
        tar -cf tree.tar -C "$1" fxfs-shared/src fxfs-posix/src fxfs-fuse/src
        mkdir plain a/tree; tar -xf tree.tar -C plain; tar -tf tree.tar | wc -l
        """;
    double entries = Integer.parseInt(box.sh(prepare, Path.of("..").toRealPath()).ok().strip());
    for (String command : List.of("init -q --template=", "add .", "commit -qm all", "gc -q")) {
      box.sh(git + "-C plain " + command).ok();
    }

    assertThat(requestsOf("tar -xf tree.tar -C a/tree") / entries).isBetween(4.0, 8.0);
    // By then the other mount has seen the lease taken, and may take it over.
    long handOver = System.nanoTime() + TimeUnit.SECONDS.toNanos(9);

    String status = "test -z \"$(" + git + "-C %s/tree status --porcelain)\"";
    box.sh("cp -r plain/.git a/tree; " + status.formatted("a")).ok();
    assertThat(requestsOf(status.formatted("a")) / entries).isLessThan(2);
    try (KvStore store = cluster.open(url)) {
      // Deleting git's lock files and ending its watches would recall the lease.
      Sandbox.await("the first mount is idle", () -> !hasKey(store, "mc") && !hasKey(store, "l"));
    }
    TimeUnit.NANOSECONDS.sleep(handOver - System.nanoTime());
    assertThat(requestsOf(status.formatted("b")) / entries).as("nothing cached").isLessThan(2);

    String change = "echo >>a/tree/$1; " + git + "-C b/tree status --porcelain";
    String file = "fxfs-shared/src/main/java/dev/fxfs/internal/shared/package-info.java";
    assertThat(box.sh(change, file).ok()).isEqualTo(" M " + file + "\n");
  }

  private long requestsOf(String script) throws Exception {
    long before = EtcdRequests.soFar(url);
    box.sh(script).ok();
    return EtcdRequests.soFar(url) - before;
  }

  private static boolean hasKey(KvStore store, String prefix) {
    byte[] from = prefix.getBytes(StandardCharsets.UTF_8);
    return !store.transact(kv -> kv.scanKeys(from, KvKeys.endOf(from), 1)).isEmpty();
  }
}
