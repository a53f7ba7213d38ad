package dev.fxfs.internal.cluster.kv;

/** The transaction changed nothing, and may succeed if it is run again from its start. */
public final class KvConflictException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  public KvConflictException(String reason) {
    super(reason, null, false, false);
  }

  public static KvConflictException changed() {
    return new KvConflictException("another transaction changed the same keys");
  }

  public static KvConflictException tooOld() {
    return new KvConflictException("the cluster has discarded the snapshot that was being read");
  }
}
