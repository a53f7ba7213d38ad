package dev.fxfs.internal.store.format;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The stage of the data path that encrypts contents and names. Thread-safe. */
public interface Encryption {
  /** For a volume that is not encrypted. */
  Encryption NONE = new NoEncryption();

  /** Whole blocks as they are to be stored, with their tags if they are encrypted. */
  record Encrypted(ByteBuffer blocks, @Nullable AuthTags tags) {}

  boolean isEncrypted();

  /** The returned buffer is valid until this thread's next call. */
  Encrypted encryptBlocks(long objectId, ByteBuffer blocks);

  /** Decrypts, in place, the blocks from the start of {@code blocks}, or fails with CORRUPT. */
  void decryptBlocks(@Nullable AuthTags tags, ByteBuffer blocks);

  /** Encrypts a value so that it decrypts only in the record with this {@code key}. */
  byte[] encryptValue(long objectId, byte[] key, byte[] value);

  byte[] decryptValue(long objectId, byte[] key, byte[] encrypted);

  /** Encrypts deterministically, so that names can be looked up, but differently per owner. */
  byte[] encryptName(long ownerId, byte[] name);

  byte[] decryptName(long ownerId, byte[] encrypted);
}
