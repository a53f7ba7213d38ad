package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.s3.client.MemoryStorage;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.tikv.kvproto.Kvrpcpb;

/** On TiKV a scan steps over every key that was deleted lately, so rounds must not scan. */
@Timeout(120)
class CleanupScanTest {
  @Test
  void aMountDeletesFilesAndMovesAndDeletesObjectsWithoutScanningInEachRound() {
    MemoryStorage storage = new MemoryStorage();
    try (TikvStandIn cluster = TikvStandIn.start();
        Mounts mounts = new Mounts(cluster, SharedFileSystem.DEFAULT_BLOCK_BYTES, storage)) {
      Set<Long> cleanupScans = scansOf(KeyKind.CLEANUP, cluster, mounts);
      Set<Long> objectScans = scansOf(KeyKind.MOVE, cluster, mounts);
      Mounts.Client client = mounts.mount();
      client.files().make("held", "first", "second");
      long held = client.files().hold("held").id();

      client.files().unlink("held");
      client.files().unlink("first");
      Mounts.await("the first deletion", () -> mounts.count(KeyKind.INODE) == 3);
      client.files().write(held, 0, "x".repeat(100_000));
      client.files().unlink("second");
      Mounts.await("the move", () -> mounts.count(KeyKind.OBJECT) == 1);
      client.vfs().forget(held, 1);
      Mounts.await("the other two", () -> mounts.count(KeyKind.INODE) == 1);
      Mounts.await("only the marker", () -> storage.contents().size() == 1);

      assertThat(cleanupScans).hasSize(1);
      assertThat(objectScans).hasSize(1);
    }
  }

  /** Collects time stamps, since a scan that meets a commit's lock is sent again with the same. */
  private static Set<Long> scansOf(KeyKind kind, TikvStandIn cluster, Mounts mounts) {
    byte[] range = KvKeys.concat(mounts.store().url().keyPrefix(), kind.key());
    Set<Long> times = ConcurrentHashMap.newKeySet();
    cluster
        .faults()
        .always(
            request ->
                request instanceof Kvrpcpb.ScanRequest scan
                    && Arrays.equals(scan.getStartKey().toByteArray(), range)
                    && times.add(scan.getVersion()),
            Supplier::get);
    return times;
  }
}
