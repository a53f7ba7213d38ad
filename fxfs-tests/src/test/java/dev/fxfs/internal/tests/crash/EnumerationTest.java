package dev.fxfs.internal.tests.crash;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.tests.model.EngineOperation;
import dev.fxfs.internal.tests.model.FileOperations.Open;
import dev.fxfs.internal.tests.model.FileOperations.SetFlag;
import dev.fxfs.internal.tests.model.FileOperations.Truncate;
import dev.fxfs.internal.tests.model.FileOperations.Write;
import dev.fxfs.internal.tests.model.NameOperations.Create;
import dev.fxfs.internal.tests.model.NameOperations.Link;
import dev.fxfs.internal.tests.model.NameOperations.Remove;
import dev.fxfs.internal.tests.model.NameOperations.Rename;
import dev.fxfs.internal.tests.model.Operation;
import dev.fxfs.internal.tests.model.RangeOperations.Punch;
import dev.fxfs.internal.tests.model.RangeOperations.Reserve;
import dev.fxfs.internal.tests.model.Replayable;
import dev.fxfs.internal.tests.model.Setup;
import dev.fxfs.internal.tests.model.XattrOperations.SetXattr;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import net.jqwik.api.lifecycle.AddLifecycleHook;

/**
 * CrashMonkey's method: every sequence of up to three operations on a few names, with and without a
 * sync between each two, and a crash at each point.
 */
@AddLifecycleHook(Replayable.class)
class EnumerationTest {
  private static final int MAX_LENGTH = 3;
  private static final int CUTS_PER_FLUSH = (int) Math.max(3, CrashTest.STATES / 50_000);
  private static final Setup SETUP = Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES);

  private static final List<Operation> START =
      List.of(
          new Create("/a", FileType.REGULAR),
          new Write("/a", 0, 9000, 0),
          new Create("/d", FileType.DIRECTORY),
          EngineOperation.SYNC);

  private static final List<Operation> OPERATIONS =
      List.of(
          new Create("/b", FileType.REGULAR),
          new Write("/a", 100, 5000, 1),
          new Write("/a", 9000, 100, 2),
          new Write("/b", 0, 5000, 3),
          new Truncate("/a", 5000),
          new Reserve("/a", 8192, 8192, false),
          new Punch("/a", 0, 5000),
          new SetFlag("/a", InodeFlag.OVERWRITE, true),
          new SetXattr("/a", "user.a", 20, 4),
          new Open("/a", "#1"),
          new Link("/a", "/b", false),
          new Rename("/b", "/a", RenameMode.REPLACE),
          new Rename("/a", "/d/a", RenameMode.REPLACE),
          new Rename("/d", "/b", RenameMode.REPLACE),
          new Remove("/a", false),
          new Remove("/d", true));

  private final Tally tally = new Tally();
  private long sequences;

  @Property(tries = 1, shrinking = ShrinkingMode.OFF)
  void everyShortSequenceSurvivesACrashAtEachPoint(@ForAll int seed) {
    extend(START, 1, seed);
    System.out.println(sequences + " enumerated sequences: " + tally);
    assertThat(sequences).isGreaterThan(OPERATIONS.size() * OPERATIONS.size() * OPERATIONS.size());
    assertThat(tally.states()).isGreaterThan(sequences);
  }

  private void extend(List<Operation> prefix, int length, int seed) {
    for (Operation last : OPERATIONS) {
      if (crash(prefix, last, seed) && length < MAX_LENGTH) {
        List<Operation> longer = new ArrayList<>(prefix);
        longer.add(last);
        extend(longer, length + 1, seed);
        longer.add(EngineOperation.SYNC);
        extend(longer, length + 1, seed);
      }
    }
  }

  /**
   * Crashes in {@code last} and a sync after it; earlier points are those of shorter sequences. So
   * are all points if it is refused, which returns false.
   */
  private boolean crash(List<Operation> prefix, Operation last, int seed) {
    try {
      Session session = Session.start(Disk.ROOMY, SETUP, 1, seed);
      prefix.forEach(operation -> session.perform(0, operation));
      int earlier = session.points().size();
      if (session.perform(0, last) instanceof ErrorCode) {
        return false;
      }
      session.perform(0, EngineOperation.SYNC);
      List<CrashPoint> points = session.points();
      new Crasher(Disk.ROOMY, SETUP, List.of(), tally, seed + sequences++)
          .cutPowerAtEach(points.subList(earlier, points.size()), CUTS_PER_FLUSH, recovered -> {});
      return true;
    } catch (RuntimeException | AssertionError e) {
      throw new AssertionError(prefix + " and " + last + ": " + e.getMessage(), e);
    }
  }
}
