package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.tests.model.Action;
import dev.fxfs.internal.tests.model.EngineOperation;
import dev.fxfs.internal.tests.model.FileOperations.SetFlag;
import dev.fxfs.internal.tests.model.FileOperations.Truncate;
import dev.fxfs.internal.tests.model.FileOperations.Write;
import dev.fxfs.internal.tests.model.NameOperations;
import dev.fxfs.internal.tests.model.QuotaOperations;
import dev.fxfs.internal.tests.model.RangeOperations;
import dev.fxfs.internal.tests.model.Routines;
import dev.fxfs.internal.tests.model.Setup;
import dev.fxfs.internal.tests.model.VolumeOperations;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** Sequences that once broke the promise, or that generated ones reach too seldom. */
class KnownCrashesTest {
  private static final Setup SETUP = Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES);
  private static final int CUTS_PER_FLUSH = 60;

  @Test
  void anOverwriteLeavesNoBytesPastTheEndWhenTheGrowthBeforeItIsLost() {
    Session session =
        run(
            Disk.ROOMY,
            new Routines.Put("/a", 5000, 1),
            new SetFlag("/a", InodeFlag.OVERWRITE, true),
            new Write("/a", 0, 10, 2),
            new Write("/a", 4096, 10, 3),
            EngineOperation.SYNC);
    int earlier = session.points().size();
    perform(
        session, new Truncate("/a", 8000), new Write("/a", 6000, 1000, 4), EngineOperation.SYNC);
    cutPower(
        Disk.ROOMY, session, earlier, recovered -> perform(recovered, new Truncate("/a", 9000)));
  }

  /** A mount that drops the write drops the growth too, and must find room to say so. */
  @Test
  void theJournalOutgrowsItsExtentsBehindAWriteThatIsLost() {
    Session session = run(Disk.ROOMY, new Routines.Put("/a", 5000, 1));
    perform(session, new Routines.Burst(200, false), EngineOperation.SYNC);
    cutPower(Disk.ROOMY, session, 0, recovered -> perform(recovered, EngineOperation.SYNC));
    assertThat(session.points()).anyMatch(point -> point.stages().contains(Stage.JOURNAL_GROWTH));
  }

  @Test
  void aCompressedEncryptedCloneIsOverwrittenUnderASnapshotAtItsQuota() {
    int bytes = 128 << 10;
    Session session =
        run(
            Disk.ENCRYPTED,
            new Routines.Clone(new Routines.Put("/a", bytes, 1), "/b", false),
            new VolumeOperations.Snapshot("s"),
            new QuotaOperations.SetQuota(QuotaScope.user(1000), new Limit(2 * bytes, Limit.NONE)));
    int earlier = session.points().size();
    Write onePast = new Write("/b", bytes, 1, 3);
    assertThat(session.perform(0, new Write("/b", 100, 70_000, 2))).isEqualTo(70_000);
    assertThat(session.perform(0, onePast)).isEqualTo(ErrorCode.QUOTA);
    perform(session, EngineOperation.SYNC);
    cutPower(
        Disk.ENCRYPTED,
        session,
        earlier,
        recovered -> assertThat(recovered.perform(0, onePast)).isEqualTo(ErrorCode.QUOTA));
  }

  @Test
  void aCloneUnderASnapshotIsOverwrittenUntilTheDiskIsFull() {
    int bytes = 400_000;
    Session session =
        run(
            Disk.TIGHT,
            new Routines.Clone(new Routines.Put("/a", bytes, 1), "/b", true),
            new VolumeOperations.Snapshot("s"));
    int earlier = session.points().size();
    assertThat(session.perform(0, new Write("/b", 0, bytes / 2, 2))).isEqualTo(bytes / 2);
    assertThat(session.perform(0, new Write("/a", 0, bytes, 3))).isEqualTo(ErrorCode.NO_SPACE);
    perform(
        session, new NameOperations.Remove("/a", false), new VolumeOperations.DeleteSnapshot("s"));
    assertThat(session.perform(0, new Write("/b", 0, bytes / 2, 4))).isEqualTo(bytes / 2);
    perform(session, EngineOperation.SYNC);
    cutPower(Disk.TIGHT, session, earlier, recovered -> {});
  }

  /** The first block's bytes, the whole blocks and the last bytes are a transaction each. */
  @Test
  void aCopyThatGrowsItsTargetMayEndAfterAnyStep() {
    Session session =
        run(
            Disk.ROOMY,
            new Routines.Put("/a", 30_000, 1),
            new Routines.Put("/b", 10, 2),
            EngineOperation.SYNC);
    int earlier = session.points().size();
    perform(session, new RangeOperations.Copy("/a", 100, "/b", 100, 20_000), EngineOperation.SYNC);
    Set<Long> sizes = new HashSet<>();
    cutPower(
        Disk.ROOMY,
        session,
        earlier,
        recovered ->
            sizes.add(recovered.model(0).listing().lines().get("/b").attributes().sizeBytes()));
    assertThat(sizes).contains(10L, 16_384L, 20_100L).isSubsetOf(10L, 4096L, 16_384L, 20_100L);
  }

  @Test
  void aCrashLeavesAFirstProjectWholeOrNotAtAll() {
    Setup flushing = Setup.withMemtable(1_500);
    Session session = Session.start(Disk.ROOMY, flushing, 1, 1);
    for (int file = 0; file < 40; file++) {
      perform(session, new Routines.Put("/f" + file, 800, file));
    }
    perform(session, EngineOperation.SYNC);
    int earlier = session.points().size();
    Limit limit = new Limit(1L << 30, 1 << 20);
    perform(session, new QuotaOperations.SetProject("", limit));
    Set<Limit> limits = new HashSet<>();
    cutPower(
        Disk.ROOMY,
        session,
        earlier,
        recovered -> {
          limits.add(recovered.model(0).listing().lines().get("/f0").project().limit());
          assertThat(recovered.perform(0, new NameOperations.Link("/f0", "/link", false)))
              .isNotInstanceOf(ErrorCode.class);
        });
    assertThat(limits).containsExactlyInAnyOrder(Limit.UNLIMITED, limit);
  }

  @Test
  void aCrashLosesNewerSnapshotsOnlyWithTheRollback() {
    Session session =
        run(
            Disk.ROOMY,
            new VolumeOperations.Snapshot("s"),
            new Routines.Put("/a", 5000, 1),
            new VolumeOperations.Snapshot("t"));
    int earlier = session.points().size();
    perform(session, new VolumeOperations.Rollback("s", /* deleteNewer= */ true));
    Set<Boolean> rolledBack = new HashSet<>();
    cutPower(
        Disk.ROOMY,
        session,
        earlier,
        recovered -> rolledBack.add(!recovered.model(0).listing().lines().containsKey("/a")));
    assertThat(rolledBack).containsExactlyInAnyOrder(false, true);
  }

  private static Session run(Disk disk, Action... actions) {
    Session session = Session.start(disk, SETUP, 1, 1);
    perform(session, actions);
    return session;
  }

  private static void perform(Session session, Action... actions) {
    Action.flatten(List.of(actions)).forEach(operation -> session.perform(0, operation));
    session.verify();
  }

  private static void cutPower(Disk disk, Session session, int fromPoint, Consumer<Session> then) {
    Tally tally = new Tally();
    List<CrashPoint> points = session.points();
    new Crasher(disk, SETUP, List.of(), tally, 1)
        .cutPowerAtEach(points.subList(fromPoint, points.size()), CUTS_PER_FLUSH, then);
    assertThat(tally.states()).isGreaterThan(3);
  }
}
