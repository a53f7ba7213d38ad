package dev.fxfs.internal.store.node;

/** Signals that a task must run, with no lock held, before a transaction's work starts again. */
public final class Prerequisite extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final transient DeferredTask task;
  private final boolean needsSyncMark;

  Prerequisite(DeferredTask task, boolean needsSyncMark) {
    super(null, null, false, false);
    this.task = task;
    this.needsSyncMark = needsSyncMark;
  }

  public DeferredTask task() {
    return task;
  }

  /** Whether the journal must be flushed, and marked as flushed, before the task runs. */
  public boolean needsSyncMark() {
    return needsSyncMark;
  }
}
