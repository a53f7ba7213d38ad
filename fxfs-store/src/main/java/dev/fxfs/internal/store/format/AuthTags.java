package dev.fxfs.internal.store.format;

import java.util.Arrays;

/**
 * The nonce and the authentication tag of each of an extent's encrypted blocks.
 *
 * @param keyId the object whose key wrote them, which for a clone is another file
 */
public record AuthTags(long keyId, byte[] bytes) {
  public static final int NONCE_BYTES = 12;
  public static final int TAG_BYTES = 16;
  public static final int BYTES_EACH = NONCE_BYTES + TAG_BYTES;

  /** The tags of the blocks from {@code from} to {@code to}. */
  public AuthTags slice(int from, int to) {
    return new AuthTags(keyId, Arrays.copyOfRange(bytes, from * BYTES_EACH, to * BYTES_EACH));
  }

  AuthTags followedBy(AuthTags next) {
    byte[] both = Arrays.copyOf(bytes, bytes.length + next.bytes.length);
    System.arraycopy(next.bytes, 0, both, bytes.length, next.bytes.length);
    return new AuthTags(keyId, both);
  }
}
