package dev.fxfs.internal.cluster.kv;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static dev.fxfs.internal.cluster.kv.Text.add;
import static dev.fxfs.internal.cluster.kv.Text.bytes;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ErrorCode;
import java.time.Duration;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MemoryClusterTest {
  private final MemoryCluster cluster = new MemoryCluster();
  private final KvStore store = cluster.open("n");

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aCutCommitIsNotRunAgain(boolean applied) {
    cluster.cutAfterCommits(1, applied);
    store.run(transaction -> add(transaction, "n", 1));
    assertFails(ErrorCode.IO, () -> store.run(transaction -> add(transaction, "n", 1)));
    assertFails(ErrorCode.IO, () -> get(store, "n")).startsWith(store.url().toString());
    cluster.setReachable(true);
    assertThat(get(store, "n")).isEqualTo(applied ? "2" : "1");
  }

  @Test
  void aFullClusterCanBeEmptied() {
    put(store, "a", "1");
    cluster.setCapacityBytes(cluster.storedBytes());
    assertFails(ErrorCode.NO_SPACE, () -> put(store, "b", "2"));
    store.run(transaction -> transaction.delete(bytes("a")));
    assertThat(cluster.storedBytes()).isZero();
  }

  @Test
  void aDiscardedSnapshotIsAConflict() {
    KvTransaction reader = store.begin();
    reader.get(bytes("a"));
    put(store, "a", "1");
    cluster.discardHistory();
    assertThatThrownBy(() -> reader.get(bytes("a"))).isInstanceOf(KvConflictException.class);
    assertThat(get(store, "a")).isEqualTo("1");
  }

  @Test
  void endlessConflictsEndAsBusy() {
    KvStore hasty = cluster.open(store.url().withTimeout(Duration.ofMillis(100)));
    Consumer<KvTransaction> doomed =
        transaction -> {
          add(transaction, "n", 1);
          put(store, "n", "0");
        };
    assertFails(ErrorCode.BUSY, () -> hasty.run(doomed)).contains("still in conflict after 100 ms");
  }
}
