package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.cluster.kv.MemoryCluster;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** The checker of histories, which is worth only as much as it rejects. */
class HistoryTest {
  private static final String OK = Operation.OK;

  @Test
  void callsThatOverlapMayTakeEffectInEitherOrder() {
    accept(append("x", OK, 0, 9), append("y", OK, 1, 8), read("yx", 10, 11));
    accept(append("x", OK, 0, 9), read("", 1, 2), read("x", 3, 4));
  }

  @Test
  void aStaleReadIsRejected() {
    reject(append("x", OK, 0, 1), read("", 2, 3));
    reject(append("x", OK, 0, 9), read("x", 1, 2), read("", 3, 4));
    reject(append("x", OK, 0, 1), append("y", OK, 2, 3), read("yx", 4, 5));
  }

  @Test
  void anAppendThatIsLostOrDoubledIsRejected() {
    reject(append("x", OK, 0, 5), append("y", OK, 1, 6), read("y", 7, 8));
    reject(append("x", null, 0, 1), read("xx", 2, 3));
  }

  @Test
  void aCallThatFailedMayTakeEffectLaterOrNeverButNotSooner() {
    accept(append("x", null, 0, 1), read("", 2, 3), read("x", 4, 5));
    accept(append("x", null, 0, 1), read("", 2, 3), read(null, 4, 5));
    reject(read("x", 0, 1), append("x", null, 2, 3));
  }

  @Test
  void twoWinnersOfOneNameAreRejected() {
    Operation create = new Operation(Operation.Kind.SYMLINK, "a", "t", 0);
    History.Event winner = new History.Event(create, OK, 0, 5);
    accept(winner, new History.Event(create, Operation.EXISTS, 1, 4));
    reject(winner, new History.Event(create, OK, 1, 4));
  }

  @Test
  void clientsOfTwoDifferentFileSystemsAreRejected() {
    try (Mounts one = new Mounts(new MemoryCluster());
        Mounts other = new Mounts(new MemoryCluster())) {
      List<VfsClient> clients =
          List.of(new VfsClient(one.mount().vfs(), 1), new VfsClient(other.mount().vfs(), 1));
      ThreadLocal<AtomicInteger> calls = ThreadLocal.withInitial(AtomicInteger::new);
      History history = History.record(clients, 1, () -> calls.get().incrementAndGet() < 200);
      reject(history.events().toArray(History.Event[]::new));
    }
  }

  private static History.Event append(String text, String result, long call, long end) {
    return new History.Event(new Operation(Operation.Kind.APPEND, "f", text, 0), result, call, end);
  }

  private static History.Event read(String result, long call, long end) {
    return new History.Event(new Operation(Operation.Kind.READ, "f", "", 0), result, call, end);
  }

  private static void accept(History.Event... events) {
    new History(List.of(events)).assertLinearizable();
  }

  private static void reject(History.Event... events) {
    assertThatThrownBy(new History(List.of(events))::assertLinearizable)
        .hasMessageContaining("is not linearizable");
  }
}
