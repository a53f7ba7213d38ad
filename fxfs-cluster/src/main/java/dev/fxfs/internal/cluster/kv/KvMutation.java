package dev.fxfs.internal.cluster.kv;

/**
 * What a commit does to one key.
 *
 * @param value empty unless this is a put
 * @param guarded whether the key must be as in the snapshot even if it was never read
 */
public record KvMutation(Kind kind, byte[] key, byte[] value, boolean guarded) {
  public enum Kind {
    PUT,
    DELETE,
    /** Leaves the key as it is. */
    GUARD
  }

  public int sizeBytes() {
    return key.length + value.length;
  }
}
