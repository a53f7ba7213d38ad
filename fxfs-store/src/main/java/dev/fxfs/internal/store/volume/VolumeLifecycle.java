package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.Maintenance;
import dev.fxfs.internal.store.commit.MergeScheduler;
import dev.fxfs.internal.store.commit.TransactionLog;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.ZstdLibrary;
import dev.fxfs.internal.store.node.QuotaScan;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.Tree;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Takes volumes into service and out of it. Called under the volumes' lock. */
public final class VolumeLifecycle {
  private static final int CHARGES_PER_TRANSACTION = 256;

  private final Volumes volumes;
  private final Forest forest;
  private final TransactionLog log;
  private final MergeScheduler merges;
  private final Maintenance maintenance;
  private final Cleanup cleanup;

  public VolumeLifecycle(
      Volumes volumes,
      TransactionLog log,
      MergeScheduler merges,
      Maintenance maintenance,
      Cleanup cleanup) {
    this.volumes = volumes;
    this.log = log;
    this.merges = merges;
    this.maintenance = maintenance;
    this.cleanup = cleanup;
    forest = volumes.forest();
  }

  /**
   * Finishes what a crash or a rollback left undone in a volume, and queues its cleanup. A draft is
   * only counted in the reserve.
   */
  public void start(Volume volume) {
    volume.start();
    if (volume.record().isDraft()) {
      return;
    }
    cleanup.watch(volume);
    if (!volume.record().limit().isUnlimited()) {
      startCounting(volume);
    }
    try {
      volume.projects().finish();
    } catch (FxfsException e) {
      logger()
          .warn(
              "The projects of {} are left for the next mount: {}", volume.name(), e.getMessage());
    }
    if (volume.record().encrypted()) {
      try {
        volumes.slotsOf(volume).repair();
      } catch (FxfsException e) {
        logger()
            .warn("A copy of the key of {} cannot be mended: {}", volume.name(), e.getMessage());
      }
    }
  }

  /** Commits {@code work}, which may change {@code tree} and gives the record of its volume. */
  Volume open(StoredTree tree, Function<Transaction, VolumeRecord> work) {
    forest.add(tree);
    VolumeRecord record;
    try {
      record = log.call(work);
    } catch (RuntimeException e) {
      forest.remove(tree);
      throw e;
    }
    return add(tree, record);
  }

  /** Flushes a volume that nobody uses, then runs {@code work} to delete or replace it. */
  <T> T close(Volume volume, Supplier<T> work) {
    volumes.checkUnused(volume.tree().id(), "the volume " + volume.name());
    return cleanup.whilePaused(
        () ->
            merges.whileFlushed(
                volume.tree(),
                () -> {
                  T result = work.get();
                  cleanup.abandon(volume);
                  forest.remove(volume.tree());
                  return result;
                }));
  }

  /** Writes a volume's latest records to a layer, if there is room. */
  void flush(Volume volume) {
    try {
      maintenance.flushAt(volume.tree(), () -> {}, () -> {});
      maintenance.layerAdded();
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.NO_SPACE) {
        throw e;
      }
    }
  }

  /** Makes a change to the set of volumes durable, and starts the cleanup that it needs. */
  void syncAndClean() {
    maintenance.sync();
    cleanup.wake();
  }

  /** Opens a volume whose record has committed. A failure makes the file system read-only. */
  Volume add(StoredTree tree, VolumeRecord record) {
    runOrFail(() -> volumes.add(tree, record));
    return volumes.get(tree.id());
  }

  /**
   * Runs work that must follow a commit. If it fails, memory does not match the journal, so the
   * file system turns read-only.
   */
  void runOrFail(Runnable work) {
    try {
      work.run();
    } catch (RuntimeException e) {
      log.health().fail("a volume could not be opened", e);
      throw e;
    }
  }

  /**
   * Starts tracking a volume's charges. It reads all objects while writers go on, and needs no
   * lock. A crash or a failure before the end leaves only charge records that nothing reads.
   */
  void startCounting(Volume volume) {
    Quotas quotas = volume.quotas();
    synchronized (quotas) {
      if (quotas.isCounting()) {
        return;
      }
      deleteCharges(volume.tree(), quotas.chargedScopes());
      QuotaScan count = new QuotaScan(volume.tree());
      try {
        betweenCommits(() -> quotas.setScan(count));
        while (!count.isDone()) {
          QuotaScan.Step step = count.read();
          betweenCommits(() -> log.run(transaction -> count.commit(transaction, step)));
        }
        // This brings the records into the cache, so that no commit waits for the device.
        quotas.countedTotal();
        betweenCommits(() -> log.run(quotas::startCounting));
      } finally {
        betweenCommits(() -> quotas.setScan(null));
      }
    }
  }

  private void deleteCharges(Tree tree, List<QuotaScope> scopes) {
    for (int from = 0; from < scopes.size(); from += CHARGES_PER_TRANSACTION) {
      List<QuotaScope> some =
          scopes.subList(from, Math.min(scopes.size(), from + CHARGES_PER_TRANSACTION));
      Consumer<Transaction> delete =
          transaction ->
              some.forEach(scope -> transaction.delete(tree, new Key.Charge(scope).encode()));
      betweenCommits(() -> log.run(delete));
    }
  }

  private void betweenCommits(Runnable step) {
    log.runBetweenCommits(step);
    maintenance.throttle();
  }

  private static Logger logger() {
    return LoggerFactory.getLogger(VolumeLifecycle.class);
  }

  /** Must come before a volume's record names this compression. */
  void prepareFor(Compression compression) {
    if (compression.usesZstd()) {
      ZstdLibrary.require();
      allowZstd();
    }
  }

  void allowZstd() {
    maintenance.allowZstd();
  }
}
