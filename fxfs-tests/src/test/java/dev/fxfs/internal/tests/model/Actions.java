package dev.fxfs.internal.tests.model;

import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.RandomDistribution;
import net.jqwik.api.Tuple;

/** The one table of what is generated, and how often. Model and crash tests both draw on it. */
public final class Actions {
  private Actions() {}

  /** What one of several users of a mount may do. */
  public static Arbitrary<Action> ofOneUser() {
    return Arbitraries.frequencyOf(
        weight(24, NameOperations.Create.any()),
        weight(3, NameOperations.Symlink.any()),
        weight(2, NameOperations.CreateUnnamed.any()),
        weight(10, NameOperations.Link.any()),
        weight(18, NameOperations.Remove.any()),
        weight(24, NameOperations.Rename.any()),
        weight(3, NameOperations.RenameLeavingWhiteout.any()),
        weight(40, FileOperations.Write.any()),
        weight(10, FileOperations.Read.any()),
        weight(22, FileOperations.Truncate.any()),
        weight(4, FileOperations.SetAccess.any()),
        weight(3, FileOperations.SetTimes.any()),
        weight(4, FileOperations.SetFlag.ofOverwrite()),
        weight(5, FileOperations.SetFlag.any()),
        weight(10, RangeOperations.Reserve.any()),
        weight(10, RangeOperations.Punch.any()),
        weight(8, RangeOperations.Copy.any()),
        weight(8, XattrOperations.SetXattr.any()),
        weight(4, XattrOperations.RemoveXattr.any()),
        weight(8, FileOperations.Open.any()),
        weight(4, FileOperations.Close.any()),
        weight(24, Routines.Put.any()),
        weight(8, Routines.Put.any().map(Routines.Save::new)),
        weight(6, Routines.Clone.any()),
        weight(4, Routines.Orphan.any()),
        weight(4, Routines.Database.any()),
        weight(10, SmallWrites.any()),
        weight(3, Routines.Scatter.any()),
        weight(2, Routines.Burst.any()),
        weight(20, Arbitraries.just(EngineOperation.SYNC)),
        weight(8, Arbitraries.just(EngineOperation.UNHEARD_SYNC)),
        weight(50, Arbitraries.just(EngineOperation.WRITE_TAIL)),
        weight(3, Arbitraries.of(EngineOperation.DEFRAGMENT, EngineOperation.UNSHARE)),
        weight(2, Arbitraries.just(EngineOperation.COMPACT)),
        weight(1, Arbitraries.just(EngineOperation.TRIM)),
        weight(3, Arbitraries.just(EngineOperation.DISCARD)),
        weight(2, Arbitraries.just(EngineOperation.IDLE_WORK)));
  }

  /** What the only user of a mount may do. */
  public static Arbitrary<Action> any() {
    return Arbitraries.frequencyOf(
        weight(96, ofOneUser()),
        weight(2, SmallWrites.amongSnapshots()),
        weight(2, Routines.Fragments.any()),
        weight(7, BlobOperations.Put.any()),
        weight(3, BlobOperations.Remove.any()),
        weight(3, VolumeOperations.snapshotNames().map(VolumeOperations.Snapshot::new)),
        weight(2, VolumeOperations.snapshotNames().map(VolumeOperations.DeleteSnapshot::new)),
        weight(2, VolumeOperations.Rollback.any()),
        weight(2, VolumeOperations.snapshotNames().map(ForkOperations.Fork::new)),
        weight(2, Arbitraries.just(new ForkOperations.DeleteFork())),
        weight(1, Arbitraries.just(new ForkOperations.Promote())),
        weight(1, ForkOperations.Promotions.any()),
        weight(2, BackupOperations.Session.any()),
        weight(1, VolumeOperations.SetLimit.any()),
        weight(1, QuotaOperations.SetQuota.any()),
        weight(1, QuotaOperations.SetProject.any()),
        weight(3, QuotaOperations.AmongProjects.any()),
        weight(2, QuotaOperations.AtTheLimit.any()),
        weight(1, Arbitraries.just(new VolumeOperations.Rekey())),
        weight(1, DeviceOperations.Grow.any()),
        weight(1, DeviceOperations.SetLabel.any()),
        weight(2, Arbitraries.just(new Routines.Remount())),
        weight(1, Arbitraries.just(EngineOperation.VERIFY_REPLAY)));
  }

  public static Arbitrary<List<Action>> lists(Arbitrary<Action> actions, int maxSize) {
    return actions.list().ofMaxSize(maxSize).withSizeDistribution(RandomDistribution.uniform());
  }

  public static Tuple.Tuple2<Integer, Arbitrary<? extends Action>> weight(
      int weight, Arbitrary<? extends Action> actions) {
    return Tuple.of(weight, actions);
  }
}
