package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Lockstep;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What the engine is in the middle of, as its stack shows. */
enum Stage {
  RECOVERY("Engine.open"),
  SYNC("Maintenance.sync"),
  FLUSH("Merger.flush"),
  COMPACTION("Merger.compact"),
  CHECKPOINT("Checkpointer.write"),
  TAIL("Journal.writeTail"),
  SUPERBLOCKS("Superblocks.write"),
  JOURNAL_GROWTH("JournalSpace.makeRoom"),
  GRAVEYARD("Graveyard.step"),
  LONG_TRUNCATE("Trimmer.finish"),
  FULL_DISK("Transactions.reclaim"),
  OVERWRITE("Overwriter.tryWrite"),
  GATHERED_WRITES("Gatherer.continueGathered"),
  DEFRAGMENTATION("Defragmenter.move"),
  SNAPSHOT("SnapshotAdmin.take"),
  ROLLBACK("SnapshotAdmin.rollback"),
  RECLAIM("Reclaimer.step"),
  BLOB_PUT("Blobs.put"),
  BLOB_REMOVE("Blobs.remove"),
  GROW("Checkpointer.grow"),
  DISCARD("SimulatedDevice.discard"),
  UNMOUNT("Maintenance.close"),
  /** Another writer has just run. */
  INTERLEAVED("Interleaver.betweenSteps");

  /** Below these lies the long stack of the test framework, which is dear to walk. */
  private static final Set<Class<?>> CALLERS = Set.of(Lockstep.class, Fixture.class);

  private static final StackWalker WALKER =
      StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);

  private static final Map<String, List<Stage>> BY_CLASS =
      Stream.of(values()).collect(Collectors.groupingBy(stage -> stage.className));

  private final String className;
  private final String methodName;

  Stage(String method) {
    className = method.substring(0, method.indexOf('.'));
    methodName = method.substring(method.indexOf('.') + 1);
  }

  static Set<Stage> ofThisThread() {
    Set<Stage> stages = EnumSet.noneOf(Stage.class);
    WALKER
        .walk(
            frames ->
                frames.takeWhile(frame -> !CALLERS.contains(frame.getDeclaringClass())).toList())
        .forEach(
            frame -> {
              for (Stage stage :
                  BY_CLASS.getOrDefault(frame.getDeclaringClass().getSimpleName(), List.of())) {
                if (stage.methodName.equals(frame.getMethodName())) {
                  stages.add(stage);
                }
              }
            });
    return stages;
  }
}
