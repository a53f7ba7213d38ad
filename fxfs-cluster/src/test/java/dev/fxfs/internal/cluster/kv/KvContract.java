package dev.fxfs.internal.cluster.kv;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static dev.fxfs.internal.cluster.kv.Text.add;
import static dev.fxfs.internal.cluster.kv.Text.all;
import static dev.fxfs.internal.cluster.kv.Text.bytes;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.put;
import static dev.fxfs.internal.cluster.kv.Text.rows;
import static dev.fxfs.internal.cluster.kv.Text.text;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What every back end must do. Each test uses fresh names, and deletes its keys. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
public abstract class KvContract {
  private static final byte[] START = {};
  private static final byte[] END = KvKeys.endOf(START);

  private TestCluster cluster;
  private KvStore store;
  private KvStore other;

  protected abstract TestCluster start() throws Exception;

  @BeforeAll
  void startCluster() throws Exception {
    cluster = start();
  }

  @AfterAll
  void stopCluster() {
    if (cluster != null) {
      cluster.close();
    }
  }

  @BeforeEach
  void connect() {
    String name = TestCluster.freshName();
    store = cluster.open(name);
    other = cluster.open(name);
  }

  @AfterEach
  void disconnect() {
    store.close();
    clear(other);
    other.close();
  }

  @Test
  void aCommitIsSeenByAnotherClientAndNothingBeforeIt() {
    put(store, "gone", "0");
    KvTransaction transaction = store.begin();
    transaction.put(bytes("a"), bytes("1"));
    transaction.delete(bytes("gone"));
    transaction.delete(bytes("never there"));
    assertThat(all(transaction)).containsExactly("a=1");
    assertThat(all(other.begin())).containsExactly("gone=0");
    transaction.commit();
    assertThat(all(other.begin())).containsExactly("a=1");
    assertThat(get(other, "gone")).isNull();
  }

  @ParameterizedTest
  @CsvSource({
    "old, old, 1",
    "old, new, 1",
    "old, , 1",
    ", new, 1",
    ", , 1",
    "old, old, 100000",
    "old, new, 100000"
  })
  void aCommitAgainstARememberedValueNeedsThatValue(String remembered, String stored, int times) {
    if (stored != null) {
      put(other, "k", stored.repeat(times));
    }
    KvEntry expected =
        new KvEntry(
            KvKeys.concat(store.url().keyPrefix(), bytes("k")),
            bytes(remembered == null ? "" : remembered.repeat(times)));
    KvTransaction transaction =
        store.through(session -> new Remembering(session, expected)).begin();
    transaction.guard(bytes("k"));
    transaction.put(bytes("written"), bytes("x".repeat(10 * times)));
    if (Objects.equals(remembered, stored)) {
      transaction.commit();
      assertThat(get(other, "written")).hasSize(10 * times);
    } else {
      assertThatThrownBy(transaction::commit).isInstanceOf(KvConflictException.class);
      assertThat(get(other, "written")).isNull();
    }
  }

  private record Remembering(KvDriver.Session inner, KvEntry expected) implements KvDriver.Session {
    @Override
    public List<KvEntry> get(List<byte[]> keys, Deadline deadline) {
      throw new AssertionError("it reads nothing");
    }

    @Override
    public List<KvEntry> scan(
        byte[] from, byte[] to, int limit, boolean keysOnly, Deadline deadline) {
      throw new AssertionError("it reads nothing");
    }

    @Override
    public void commit(List<KvMutation> mutations, Deadline deadline) {
      inner.commitIfEqual(List.of(expected), mutations, deadline);
    }
  }

  @Test
  void readsStayAtTheSnapshotOfTheFirst() {
    KvTransaction reader = store.begin();
    put(other, "a", "1", "b", "1");
    assertThat(reader.get(bytes("missing"))).isNull();
    put(other, "a", "2", "c", "2");
    other.run(transaction -> transaction.delete(bytes("b")));
    assertThat(text(reader.get(bytes("a")))).isEqualTo("1");
    assertThat(all(reader)).containsExactly("a=1", "b=1");
  }

  @ParameterizedTest
  @CsvSource({
    "get, old, put", "get, old, delete", "get, , put",
    "scan, old, put", "scan, old, delete", "scan, , put",
    "guard, old, put", "guard, old, delete", "guard, , put",
    "guardUnread, old, put", "guardUnread, old, delete", "guardUnread, , put"
  })
  void aChangeToAKeyThatWasReliedOnIsAConflict(String use, String before, String change) {
    if (before != null) {
      put(store, "k", before);
    }
    KvTransaction loser = store.begin();
    switch (use) {
      case "scan" -> loser.scanKeys(START, END, 10);
      case "guardUnread" -> loser.get(bytes("elsewhere"));
      default -> loser.get(bytes("k"));
    }
    if (use.startsWith("guard")) {
      loser.guard(bytes("k"));
    } else {
      loser.put(bytes("k"), bytes("loser"));
    }
    loser.put(bytes("a"), bytes("loser"));
    loser.put(bytes("z"), bytes("loser"));
    if (change.equals("put")) {
      put(other, "k", "old");
    } else {
      other.run(transaction -> transaction.delete(bytes("k")));
    }
    assertThatThrownBy(loser::commit).isInstanceOf(KvConflictException.class);
    assertThat(all(other.begin())).isEqualTo(change.equals("put") ? List.of("k=old") : List.of());
    assertThat(store.stats().conflicts()).isPositive();
  }

  @Test
  void aGuardThatIsThenWrittenStillGuards() {
    put(store, "k", "old");
    KvTransaction loser = store.begin();
    loser.get(bytes("elsewhere"));
    loser.guard(bytes("k"));
    loser.put(bytes("k"), bytes("loser"));
    other.run(transaction -> transaction.delete(bytes("k")));
    assertThatThrownBy(loser::commit).isInstanceOf(KvConflictException.class);
  }

  @Test
  void guardsChangeNothingAndPlainReadsDoNotConflict() {
    put(store, "a", "1", "read", "1");
    KvTransaction transaction = store.begin();
    transaction.get(bytes("read"));
    transaction.guard(bytes("a"));
    transaction.guard(bytes("b"));
    transaction.put(bytes("c"), bytes("3"));
    transaction.guard(bytes("c"));
    put(other, "read", "2");
    transaction.commit();
    assertThat(all(other.begin())).containsExactly("a=1", "c=3", "read=2");
  }

  @Test
  void aTransactionThatOnlyReadsNeverConflicts() {
    KvTransaction reader = store.begin();
    reader.get(bytes("a"));
    reader.guard(bytes("a"));
    put(other, "a", "1");
    reader.commit();
    assertThat(store.stats().commits()).isZero();
    assertThatThrownBy(() -> reader.get(bytes("a"))).isInstanceOf(IllegalStateException.class);
  }

  @Test
  void workRunsAgainAfterAConflictAndIsDroppedIfItThrows() {
    AtomicInteger runs = new AtomicInteger();
    store.run(
        transaction -> {
          add(transaction, "n", 1);
          if (runs.getAndIncrement() == 0) {
            put(other, "n", "10");
          }
        });
    assertThat(runs.get()).isGreaterThan(1);
    Consumer<KvTransaction> failing =
        transaction -> {
          add(transaction, "n", 1);
          throw new FxfsException(ErrorCode.EXISTS, "no");
        };
    assertFails(ErrorCode.EXISTS, () -> store.run(failing)).isEqualTo("no");
    assertThat(get(store, "n")).isEqualTo("11");
  }

  @Test
  void scansAreBoundedAndInUnsignedOrder() {
    put(
        store,
        "\0",
        "0",
        "a",
        "1",
        "a\0",
        "2",
        "a\177",
        "3",
        "a\200",
        "4",
        "b",
        "5",
        "\377\377",
        "6");
    KvTransaction reader = other.begin();
    assertThat(rows(reader.scan(bytes("a"), bytes("b"), 9)))
        .containsExactly("a=1", "a\0=2", "a\177=3", "a\200=4");
    assertThat(rows(reader.scan(KvKeys.after(bytes("a")), END, 2)))
        .containsExactly("a\0=2", "a\177=3");
    assertThat(reader.scanKeys(bytes("\377"), KvKeys.endOf(bytes("\377")), 9))
        .containsExactly(bytes("\377\377"));
    assertThat(reader.scan(bytes("b"), bytes("a"), 9)).isEmpty();
    assertThat(all(reader)).hasSize(7);
  }

  @Test
  void namesDoNotTouchEachOther() {
    try (KvStore longer = cluster.open(store.url().name() + "0")) {
      put(store, "0/k", "short", "\377", "short");
      put(longer, "k", "long");
      assertThat(all(longer.begin())).containsExactly("k=long");
      assertThat(all(store.begin())).containsExactly("0/k=short", "\377=short");
      clear(longer);
    }
  }

  @Test
  void theLargestTransactionCommitsAndALargerOneIsRefused() {
    KvLimits limits = store.limits();
    Random random = new Random(1);
    NavigableMap<byte[], byte[]> expected = new TreeMap<>(KvKeys.ORDER);
    int spare = limits.maxBytes() - limits.maxKeys() * (KvLimits.MAX_KEY_BYTES + 1);
    for (int i = 0; i < limits.maxKeys(); i++) {
      byte[] key = new byte[KvLimits.MAX_KEY_BYTES];
      byte[] value = new byte[i == 0 ? 1 + spare : 1];
      random.nextBytes(key);
      random.nextBytes(value);
      expected.put(key, value);
    }
    store.run(
        transaction -> {
          assertThat(transaction.getAll(expected.keySet())).isEmpty();
          expected.forEach(transaction::put);
          assertThat(transaction.hasRoom(1, 0) || transaction.hasRoom(0, 1)).isFalse();
          assertFails(ErrorCode.INVALID, () -> transaction.guard(bytes("one more")))
              .contains("at most " + limits.maxKeys() + " keys");
          byte[] longer = new byte[expected.firstEntry().getValue().length + 1];
          assertFails(ErrorCode.INVALID, () -> transaction.put(expected.firstKey(), longer));
        });
    List<byte[]> keys = new ArrayList<>(expected.keySet());
    IntStream.range(0, 200).forEach(i -> keys.add(bytes("missing" + i)));
    NavigableMap<byte[], byte[]> found = other.begin().getAll(keys);
    assertThat(found).hasSameSizeAs(expected);
    expected.forEach((key, value) -> assertThat(Arrays.equals(found.get(key), value)).isTrue());
    assertThat(store.stats().sentBytes()).isGreaterThan(limits.maxBytes());
    long receivedBytes = other.stats().receivedBytes();
    assertThat(receivedBytes).isGreaterThan(limits.maxBytes() - 1);
    other.begin().scanKeys(START, END, limits.maxKeys());
    assertThat(other.stats().receivedBytes() - receivedBytes)
        .isLessThan(limits.maxBytes() - spare / 2);
  }

  @Test
  void whatNoBackEndCanHoldIsRefused() {
    KvTransaction transaction = store.begin();
    byte[] tooLong = new byte[KvLimits.MAX_KEY_BYTES + 1];
    assertFails(ErrorCode.INVALID, () -> transaction.put(bytes("k"), START)).contains("empty");
    assertFails(ErrorCode.INVALID, () -> transaction.delete(START)).contains("1 to 1024");
    assertFails(ErrorCode.INVALID, () -> transaction.get(tooLong)).contains("not 1025");
    assertFails(ErrorCode.INVALID, () -> transaction.scan(START, END, 0)).contains("1 to 4096");
  }

  @Test
  void randomTransactionsAgreeWithASortedMap() {
    Random random = new Random(2);
    NavigableMap<String, String> model = new TreeMap<>();
    Supplier<String> keys = () -> "k" + (char) (120 + random.nextInt(16));
    for (int round = 0; round < 20; round++) {
      KvTransaction transaction = (random.nextBoolean() ? store : other).begin();
      for (int step = 0; step < 15; step++) {
        String key = keys.get();
        switch (random.nextInt(6)) {
          case 0, 1 -> {
            model.put(key, round + "." + step);
            transaction.put(bytes(key), bytes(model.get(key)));
          }
          case 2 -> {
            model.remove(key);
            transaction.delete(bytes(key));
          }
          case 3 -> transaction.guard(bytes(key));
          case 4 -> assertThat(text(transaction.get(bytes(key)))).isEqualTo(model.get(key));
          default -> {
            int limit = 1 + random.nextInt(5);
            assertThat(rows(transaction.scan(bytes(key), END, limit)))
                .isEqualTo(
                    model.tailMap(key).entrySet().stream()
                        .limit(limit)
                        .map(Object::toString)
                        .toList());
          }
        }
      }
      transaction.commit();
    }
  }

  @Test
  void concurrentTransfersLoseAndDoubleNothing() throws Exception {
    try (Bank bank = new Bank(store, other)) {
      bank.awaitMoves(30);
      bank.closeAndAudit();
    }
  }

  @Test
  void anInterruptWaitsForTheCommit() {
    Thread.currentThread().interrupt();
    store.run(transaction -> add(transaction, "n", 1));
    assertThat(Thread.interrupted()).isTrue();
    assertThat(get(other, "n")).isEqualTo("1");
  }

  @Test
  void aClosedStoreSaysSo() {
    store.close();
    assertFails(ErrorCode.IO, () -> get(store, "k"))
        .isEqualTo(store.url() + ": the connection is closed");
  }

  private static void clear(KvStore store) {
    Function<KvTransaction, Boolean> deleteSome =
        transaction -> {
          List<byte[]> keys = transaction.scanKeys(START, END, store.limits().maxKeys());
          keys.forEach(transaction::delete);
          return !keys.isEmpty();
        };
    boolean more = true;
    while (more) {
      more = store.transact(deleteSome);
    }
  }
}
