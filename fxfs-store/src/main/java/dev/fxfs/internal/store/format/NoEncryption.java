package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The stage of a volume that is not encrypted. It passes everything through. */
final class NoEncryption implements Encryption {
  @Override
  public boolean isEncrypted() {
    return false;
  }

  @Override
  public Encrypted encryptBlocks(long objectId, ByteBuffer blocks) {
    return new Encrypted(blocks, null);
  }

  @Override
  public void decryptBlocks(@Nullable AuthTags tags, ByteBuffer blocks) {
    if (tags != null) {
      throw FxfsException.corrupt("a volume without a key holds encrypted data");
    }
  }

  @Override
  public byte[] encryptValue(long objectId, byte[] key, byte[] value) {
    return value;
  }

  @Override
  public byte[] decryptValue(long objectId, byte[] key, byte[] encrypted) {
    return encrypted;
  }

  @Override
  public byte[] encryptName(long ownerId, byte[] name) {
    return name;
  }

  @Override
  public byte[] decryptName(long ownerId, byte[] encrypted) {
    return encrypted;
  }
}
