package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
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
  void aMountDeletesWhatItUnlinkedWithoutScanningInEachRound() {
    try (TikvStandIn cluster = TikvStandIn.start();
        Mounts mounts = new Mounts(cluster)) {
      byte[] range = KvKeys.concat(mounts.store().url().keyPrefix(), KeyKind.CLEANUP.key());
      // A scan that meets the lock of a commit is sent again, with the same time stamp.
      Set<Long> scanTimes = ConcurrentHashMap.newKeySet();
      cluster
          .faults()
          .always(
              request ->
                  request instanceof Kvrpcpb.ScanRequest scan
                      && Arrays.equals(scan.getStartKey().toByteArray(), range)
                      && scanTimes.add(scan.getVersion()),
              Supplier::get);
      Mounts.Client client = mounts.mount();
      client.files().make("held", "first", "second");
      long held = client.files().hold("held").id();

      client.files().unlink("held");
      client.files().unlink("first");
      Mounts.await("the first deletion", () -> mounts.count(KeyKind.INODE) == 3);
      client.files().unlink("second");
      client.vfs().forget(held, 1);
      Mounts.await("the other two", () -> mounts.count(KeyKind.INODE) == 1);

      assertThat(scanTimes).hasSize(1);
    }
  }
}
