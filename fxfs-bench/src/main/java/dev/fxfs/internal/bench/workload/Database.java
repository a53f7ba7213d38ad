package dev.fxfs.internal.bench.workload;

import java.io.IOException;
import java.util.Set;
import java.util.TreeSet;

/** A database with a write-ahead log, which checkpoints copy into the table file. */
record Database(long deviceBytes) implements Workload {
  private static final String TABLE = "table";
  private static final int DEVICE_BYTES_PER_TRANSACTION = 128 * 1024;
  private static final int MAX_PAGES_PER_TRANSACTION = 4;
  private static final int TRANSACTIONS_PER_CHECKPOINT = 64;

  @Override
  public String name() {
    return "database";
  }

  @Override
  public String description() {
    return "Commits "
        + transactions()
        + " transactions of 1 to 4 pages to a write-ahead log, each with an fsync, and after every"
        + " 64 copies their pages into the table.";
  }

  @Override
  public void prepare(WorkloadPhase phase) throws IOException {
    phase.writeFile(TABLE, tablePages() * PAGE_BYTES, 0, 1);
  }

  @Override
  public void run(WorkloadPhase phase) throws IOException {
    FileTree.Handle table = phase.tree().open(TABLE);
    FileTree.Handle log = phase.create("wal");
    Set<Long> changedPages = new TreeSet<>();
    long logBytes = 0;
    for (long done = 1; done <= transactions(); done++) {
      phase.progress(done, transactions());
      int pages = 1 + phase.random().nextInt(MAX_PAGES_PER_TRANSACTION);
      phase.random().longs(pages, 0, tablePages()).forEach(changedPages::add);
      phase.write(log, logBytes, pages * PAGE_BYTES);
      phase.fsync(log);
      logBytes += (long) pages * PAGE_BYTES;
      if (done % TRANSACTIONS_PER_CHECKPOINT == 0) {
        for (long page : changedPages) {
          phase.write(table, page * PAGE_BYTES, PAGE_BYTES);
        }
        phase.fsync(table);
        changedPages.clear();
        logBytes = 0;
      }
    }
    log.close();
    table.close();
  }

  private long tablePages() {
    return deviceBytes / 8 / PAGE_BYTES;
  }

  private long transactions() {
    return deviceBytes / DEVICE_BYTES_PER_TRANSACTION;
  }
}
