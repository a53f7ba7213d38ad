package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.posix.backend.Backend;

/**
 * Checks and repairs a shared file system, even while it is mounted. A suspected defect is
 * confirmed in one snapshot, and each repair is a transaction that conflicts like any other.
 */
public final class SharedCheck {
  /** Inodes in memory at once, at about 500 bytes each. Each range reads all directory entries. */
  static final int RANGE_INODES = 1 << 18;

  /** One repair can uncover the next: a lost entry, then a wrong count, then a nameless file. */
  private static final int MAX_PASSES = 10;

  private SharedCheck() {}

  /**
   * Writes nothing.
   *
   * @param data whether to read every block too
   * @throws FxfsException as {@link SharedFileSystem#describe} does
   */
  public static Report check(KvStore store, boolean data) {
    return run(store, data, /* repair= */ false, RANGE_INODES, StorageConnector.ofProcess());
  }

  /** Corrects all but damaged or missing blocks, whose files stay as they are. */
  public static Report repair(KvStore store, boolean data) {
    return run(store, data, /* repair= */ true, RANGE_INODES, StorageConnector.ofProcess());
  }

  /** Checks or repairs, with another way to the object storage than this process's. */
  public static Report run(
      KvStore store, boolean data, boolean repair, StorageConnector connector) {
    return run(store, data, repair, RANGE_INODES, connector);
  }

  static Report run(
      KvStore store, boolean data, boolean repair, int rangeInodes, StorageConnector connector) {
    CheckRun run = new CheckRun(store, repair, connector);
    for (int pass = 0; pass < MAX_PASSES; pass++) {
      long repairsBefore = run.repairs();
      PassTotals totals = new PassTotals();
      MetaKeyCheck meta = new MetaKeyCheck(run);
      meta.checkKeys();
      ObjectCheck objects = run.objects == null ? null : new ObjectCheck(run, run.objects);
      if (objects != null) {
        objects.checkUse();
      }
      long next = Backend.ROOT;
      while (next != InodeRangeScan.NO_MORE) {
        next = new InodeRangeScan(run, objects, totals, next, rangeInodes).check(data);
      }
      if (run.repairs() == repairsBefore) {
        meta.checkUsage(totals);
        return new Report(
            run.findings(), totals.files, totals.directories, totals.bytes, run.repairs() > 0);
      }
    }
    throw new FxfsException(
        ErrorCode.BUSY,
        store.url() + ": more is left to repair after " + MAX_PASSES + " passes; run it again");
  }
}
