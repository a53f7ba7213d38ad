package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The stage of a volume that is not encrypted. It passes everything through. */
final class NoEncryption implements Secrecy {
  @Override
  public boolean isEncrypted() {
    return false;
  }

  @Override
  public Sealed sealBlocks(long objectId, ByteBuffer blocks) {
    return new Sealed(blocks, null);
  }

  @Override
  public void openBlocks(@Nullable Seals tags, ByteBuffer blocks) {
    if (tags != null) {
      throw FxfsException.corrupt("a volume without a key holds encrypted data");
    }
  }

  @Override
  public byte[] sealValue(long objectId, byte[] key, byte[] value) {
    return value;
  }

  @Override
  public byte[] openValue(long objectId, byte[] key, byte[] encrypted) {
    return encrypted;
  }

  @Override
  public byte[] hideName(long ownerId, byte[] name) {
    return name;
  }

  @Override
  public byte[] revealName(long ownerId, byte[] encrypted) {
    return encrypted;
  }
}
