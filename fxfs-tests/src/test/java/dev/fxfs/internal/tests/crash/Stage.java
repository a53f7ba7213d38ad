package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Lockstep;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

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
  GRAVEYARD("Cleanup.step"),

  LONG_TRUNCATE("Vfs.setAttributes", "WritableTransactions.runAll"),
  FULL_DISK("Remedies.tryNext"),
  OVERWRITE("Overwriter.tryWrite"),
  GATHERED_WRITES("Gatherer.continueGathered"),
  DEFRAGMENTATION("Defragmenter.move"),
  SNAPSHOT("SnapshotAdmin.take"),
  ROLLBACK("SnapshotAdmin.rollback"),
  WHOLE_TRANSFER("Transfer.sendWhole", "Receiver.receive"),
  INCREMENTAL_TRANSFER("Transfer.sendChanges", "Receiver.receive"),
  RESUMED_TRANSFER("Transfer.resume", "Receiver.receive"),
  ADOPTION("DraftAdoption.adopt"),
  PRUNE("SnapshotManager.prune"),
  PROMOTION("Promotion.promote"),
  RECLAIM("Reclaimer.step"),
  BLOB_PUT("Blobs.put"),
  BLOB_REMOVE("Blobs.remove"),
  GROW("Checkpointer.grow"),
  DISCARD("SimulatedDevice.discard"),
  UNMOUNT("WritableEngine.close"),
  /** Another writer has just run. */
  INTERLEAVED("Interleaver.betweenSteps");

  /** Below these lies the long stack of the test framework, which is dear to walk. */
  private static final Set<Class<?>> CALLERS = Set.of(Lockstep.class, Fixture.class);

  private static final StackWalker WALKER =
      StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);

  private final List<String> methods;

  /** A thread is in the stage if all these methods are on its stack. */
  Stage(String... methods) {
    this.methods = List.of(methods);
  }

  static Set<Stage> ofThisThread() {
    Set<String> stack =
        WALKER.walk(
            frames ->
                frames
                    .takeWhile(frame -> !CALLERS.contains(frame.getDeclaringClass()))
                    .map(
                        frame ->
                            frame.getDeclaringClass().getSimpleName() + "." + frame.getMethodName())
                    .collect(Collectors.toSet()));
    Set<Stage> stages = EnumSet.allOf(Stage.class);
    stages.removeIf(stage -> !stack.containsAll(stage.methods));
    return stages;
  }
}
