package dev.fxfs.internal.store.format;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The stage of the data path that encrypts contents and names. Thread-safe. */
public interface Secrecy {
  /** For a volume that is not encrypted. */
  Secrecy NONE = new NoEncryption();

  /** Whole blocks as they are to be stored, with their tags if they are encrypted. */
  record Sealed(ByteBuffer blocks, @Nullable Seals seals) {}

  boolean isEncrypted();

  /** The returned buffer is valid until this thread's next call. */
  Sealed sealBlocks(long objectId, ByteBuffer blocks);

  /** Decrypts, in place, the blocks from the start of {@code blocks}, or fails with CORRUPT. */
  void openBlocks(@Nullable Seals tags, ByteBuffer blocks);

  /** Encrypts a value so that it decrypts only in the record with this {@code key}. */
  byte[] sealValue(long objectId, byte[] key, byte[] value);

  byte[] openValue(long objectId, byte[] key, byte[] encrypted);

  /** Encrypts deterministically, so that names can be looked up, but differently per owner. */
  byte[] hideName(long ownerId, byte[] name);

  byte[] revealName(long ownerId, byte[] encrypted);
}
