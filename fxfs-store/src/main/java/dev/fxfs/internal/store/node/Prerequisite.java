package dev.fxfs.internal.store.node;

/** Signals that a task must run, with no lock held, before a transaction's work starts again. */
public final class Prerequisite extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final transient Task task;
  private final boolean needsSeal;

  Prerequisite(Task task, boolean needsSeal) {
    super(null, null, false, false);
    this.task = task;
    this.needsSeal = needsSeal;
  }

  public Task task() {
    return task;
  }

  /** Whether the journal must be flushed, and marked as flushed, before the task runs. */
  public boolean needsSeal() {
    return needsSeal;
  }
}
