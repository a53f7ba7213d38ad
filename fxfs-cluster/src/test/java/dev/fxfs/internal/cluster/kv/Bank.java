package dev.fxfs.internal.cluster.kv;

import static dev.fxfs.internal.cluster.kv.Text.add;
import static dev.fxfs.internal.cluster.kv.Text.get;
import static dev.fxfs.internal.cluster.kv.Text.text;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Threads that move money between accounts and count their own moves, while others audit. A commit
 * that is lost, doubled or torn, or a snapshot that is not one, shows in the sums.
 */
public final class Bank implements AutoCloseable {
  private static final int ACCOUNTS = 6;

  private final List<KvStore> clients;
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final List<Future<Long>> tellers = new ArrayList<>();
  private final AtomicLong moves = new AtomicLong();
  private volatile boolean open = true;

  /** Starts two tellers on each client. */
  public Bank(KvStore... clients) {
    this.clients = List.of(clients);
    for (int i = 0; i < clients.length * 2; i++) {
      int teller = i;
      tellers.add(threads.submit(() -> work(teller)));
    }
  }

  /** Returns once this many more moves have been made. */
  public void awaitMoves(int count) throws Exception {
    long goal = moves.get() + count;
    while (moves.get() < goal) {
      for (Future<Long> teller : tellers) {
        if (teller.isDone()) {
          throw new AssertionError("a teller stopped after " + teller.get() + " moves");
        }
      }
      Thread.sleep(10);
    }
  }

  /** Stops the tellers, and checks that each move was made exactly once. */
  public void closeAndAudit() throws Exception {
    open = false;
    for (int teller = 0; teller < tellers.size(); teller++) {
      long made = tellers.get(teller).get();
      assertThat(get(clients.get(0), "moves" + teller)).isEqualTo(Long.toString(made));
    }
    audit(clients.get(0));
  }

  @Override
  public void close() {
    open = false;
    threads.shutdown();
  }

  private long work(int teller) {
    KvStore client = clients.get(teller % clients.size());
    Random random = new Random(teller);
    long made = 0;
    do {
      String from = "account" + random.nextInt(ACCOUNTS);
      String to = "account" + random.nextInt(ACCOUNTS);
      int amount = 1 + random.nextInt(100);
      client.run(
          transaction -> {
            add(transaction, from, -amount);
            add(transaction, to, amount);
            add(transaction, "moves" + teller, 1);
          });
      made++;
      moves.incrementAndGet();
      KvStore other = clients.get((teller + 1) % clients.size());
      assertThat(get(other, "moves" + teller)).isEqualTo(Long.toString(made));
      audit(other);
    } while (open);
    return made;
  }

  private static void audit(KvStore client) {
    byte[] prefix = Text.bytes("account");
    List<KvEntry> accounts =
        client.transact(reader -> reader.scan(prefix, KvKeys.endOf(prefix), ACCOUNTS));
    assertThat(accounts).isNotEmpty();
    assertThat(accounts.stream().mapToLong(each -> Long.parseLong(text(each.value()))).sum())
        .isZero();
  }
}
