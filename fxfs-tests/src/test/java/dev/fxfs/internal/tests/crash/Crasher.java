package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.tests.model.EngineOperation;
import dev.fxfs.internal.tests.model.FileOperations;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Operation;
import dev.fxfs.internal.tests.model.Routines;
import dev.fxfs.internal.tests.model.Setup;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** Crashes sessions and checks what is left. All that it does follows from its seed. */
final class Crasher {
  private static final int KILLS_ONE_IN = 8;
  private static final int CRASHES_AGAIN_ONE_IN = 4;
  private static final int UNMOUNTS_ONE_IN = 8;

  /** Past the end of the last block, where a lost write could have left bytes. */
  private static final int EXTENSION_BYTES = 5000;

  private final Disk disk;
  private final long memtableBytes;
  private final Tally tally;
  private final SplittableRandom random;
  private final List<Operation> work;
  private final Set<Seen> seen = new HashSet<>();

  private record Seen(
      long fingerprint, boolean killed, List<History> histories, long acknowledged) {}

  /** {@code work} is what a recovered file system is given some of. */
  Crasher(Disk disk, Setup setup, List<Operation> work, Tally tally, long seed) {
    this.disk = disk;
    memtableBytes = setup.memtableBytes();
    this.tally = tally;
    random = new SplittableRandom(seed);
    this.work = work.stream().filter(operation -> !(operation instanceof EngineOperation)).toList();
  }

  /** Crashes {@code count} times, at rare kinds of point as often as at common ones. */
  void crashSome(List<CrashPoint> points, int count) {
    List<List<CrashPoint>> kinds =
        List.copyOf(
            points.stream()
                .collect(
                    Collectors.groupingBy(
                        point -> point.stages().toString() + point.isBeforeFlush(),
                        TreeMap::new,
                        Collectors.toList()))
                .values());
    for (int i = 0; i < count && !kinds.isEmpty(); i++) {
      check(crashOf(pick(pick(kinds))));
    }
  }

  /** Cuts the power at each point, and hands what is recovered to {@code then}. */
  void cutPowerAtEach(List<CrashPoint> points, int cutsPerFlush, Consumer<Session> then) {
    for (CrashPoint point : points) {
      for (int i = point.isBeforeFlush() ? cutsPerFlush : 1; i > 0; i--) {
        Crash crash = Crash.powerCut(point, random);
        if (isNew(crash)) {
          recover(crash, false, then);
        }
      }
    }
  }

  /** Crashes at {@code point}, and returns the next mount for the caller to go on with. */
  Session resumeFrom(CrashPoint point) {
    return recover(crashOf(point), true, session -> {});
  }

  private Crash crashOf(CrashPoint point) {
    boolean afterKill = point.earlier() != null && point.earlier().killed();
    return !afterKill && oneIn(KILLS_ONE_IN) ? Crash.kill(point) : Crash.powerCut(point, random);
  }

  private void check(Crash crash) {
    if (isNew(crash)) {
      boolean again = crash.killed() || oneIn(CRASHES_AGAIN_ONE_IN);
      Session session = recover(crash, again, this::keepWorking);
      if (again) {
        crashSome(session.points(), 1);
      }
    }
  }

  private boolean isNew(Crash crash) {
    Promise promise = crash.promise();
    return seen.add(
        new Seen(
            crash.image().fingerprint(),
            crash.killed(),
            promise.histories(),
            promise.acknowledged()));
  }

  private Session recover(Crash crash, boolean recording, Consumer<Session> then) {
    try {
      Fixture.fsck(crash.image());
      // Constant flushes are dear, and worth it only where they give points to crash at.
      Setup setup = Setup.withMemtable(recording ? memtableBytes : Setup.ROOMY_MEMTABLE_BYTES);
      Session session = Session.recover(disk, setup, crash, recording, random.nextLong());
      then.accept(session);
      tally.add(crash);
      return session;
    } catch (RuntimeException | AssertionError e) {
      throw new AssertionError("After " + crash + ":\n" + e, e);
    }
  }

  private void keepWorking(Session session) {
    int writer = random.nextInt(session.writers());
    List<Operation> extensions = new ArrayList<>();
    session
        .model(writer)
        .listing()
        .lines()
        .forEach(
            (path, line) -> {
              long sizeBytes = line.attributes().sizeBytes();
              if (line.attributes().type() == FileType.REGULAR
                  && sizeBytes < Long.MAX_VALUE - EXTENSION_BYTES) {
                extensions.add(new FileOperations.Truncate(path, sizeBytes + EXTENSION_BYTES));
              }
            });
    List<Operation> operations =
        new ArrayList<>(new Routines.Put("/after", EXTENSION_BYTES, random.nextInt()).operations());
    for (List<Operation> some : List.of(extensions, work)) {
      if (!some.isEmpty()) {
        operations.add(pick(some));
      }
    }
    operations.add(EngineOperation.SYNC);
    operations.forEach(operation -> session.perform(writer, operation));
    session.verify();
    if (oneIn(UNMOUNTS_ONE_IN)) {
      session.close();
    }
  }

  private boolean oneIn(int count) {
    return random.nextInt(count) == 0;
  }

  private <T> T pick(List<T> from) {
    return from.get(random.nextInt(from.size()));
  }
}
