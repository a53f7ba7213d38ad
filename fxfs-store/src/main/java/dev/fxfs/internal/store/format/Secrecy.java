package dev.fxfs.internal.store.format;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The stage of the data path that hides contents and names. Thread-safe. */
public interface Secrecy {
  /** For a volume that is not encrypted. */
  Secrecy NONE = new NoEncryption();

  /** Whole blocks as they are to be stored, with what opens them if they are encrypted. */
  record Sealed(ByteBuffer blocks, @Nullable Seals seals) {}

  boolean isEncrypted();

  /** The result's blocks last until this thread's next call. */
  Sealed sealBlocks(long objectId, ByteBuffer blocks);

  /** Decrypts, in place, the blocks from the start of {@code blocks}, or fails with CORRUPT. */
  void openBlocks(@Nullable Seals tags, ByteBuffer blocks);

  /** A value that lives in the record with the key {@code key}, and opens nowhere else. */
  byte[] sealValue(long objectId, byte[] key, byte[] value);

  byte[] openValue(long objectId, byte[] key, byte[] encrypted);

  /** The same bytes each time, so that a name can be looked up; other bytes for another owner. */
  byte[] hideName(long ownerId, byte[] name);

  byte[] revealName(long ownerId, byte[] encrypted);
}
