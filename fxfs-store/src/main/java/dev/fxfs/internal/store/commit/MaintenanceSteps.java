package dev.fxfs.internal.store.commit;

/**
 * Hooks at the points where maintenance and writers can interleave. A test runs one thread at a
 * time and switches at these points, so that its seed decides how they interleave.
 */
public interface MaintenanceSteps {
  MaintenanceSteps NONE = new MaintenanceSteps() {};

  /** Called between two steps of a checkpoint, flush or compaction, when others may commit. */
  default void betweenSteps() {}

  /** Called before a writer does maintenance itself, and so may wait for what is under way. */
  default void beforeJoining() {}
}
