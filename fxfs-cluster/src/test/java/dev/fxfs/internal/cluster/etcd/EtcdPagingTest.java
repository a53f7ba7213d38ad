package dev.fxfs.internal.cluster.etcd;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.collect.Lists;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import io.etcd.jetcd.api.TxnRequest;
import io.etcd.jetcd.api.TxnResponse;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.Random;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class EtcdPagingTest {
  private static final int KEYS = 20_000;
  private static final int PAGE_ROWS = 200;

  /** Unsplit pages would make etcd count each key 50 times. */
  @Test
  void pagesOfALongRangeHoldEachKeyOnceAndEtcdCountsEachOnlyAFewTimes() {
    NavigableSet<byte[]> keys = new TreeSet<>(KvKeys.ORDER);
    Random random = new Random(1);
    // Runs of numbers with gaps of any size between them, and names of any length after some.
    for (long number = 0;
        keys.size() < KEYS;
        number += random.nextInt(700) == 0 ? 1L << random.nextInt(50) : 1) {
      byte[] name = new byte[random.nextInt(3) * 4];
      random.nextBytes(name);
      keys.add(KvKeys.concat(ByteBuffer.allocate(Long.BYTES).putLong(number).array(), name));
    }
    try (EtcdCluster cluster = EtcdCluster.start();
        EtcdRelay relay = new EtcdRelay(cluster);
        KvStore store = relay.open("n")) {
      Lists.partition(List.copyOf(keys), 120)
          .forEach(some -> store.run(each -> some.forEach(key -> each.put(key, key))));
      AtomicLong counted = new AtomicLong();
      relay
          .faults()
          .always(
              TxnRequest.class::isInstance,
              handle -> {
                TxnResponse reply = (TxnResponse) handle.get();
                reply
                    .getResponsesList()
                    .forEach(each -> counted.addAndGet(each.getResponseRange().getCount()));
                return reply;
              });

      List<byte[]> found = new ArrayList<>();
      for (int rows = PAGE_ROWS; rows == PAGE_ROWS; ) {
        byte[] from = found.isEmpty() ? new byte[0] : KvKeys.after(found.get(found.size() - 1));
        List<byte[]> page = store.transact(each -> each.scanKeys(from, new byte[] {-1}, PAGE_ROWS));
        found.addAll(page);
        rows = page.size();
      }

      assertThat(found.toArray()).isEqualTo(keys.toArray());
      assertThat(counted.get()).isBetween((long) KEYS, 12L * KEYS);
    }
  }
}
