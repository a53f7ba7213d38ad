package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.util.random.RandomGenerator;
import javax.crypto.SecretKey;
import org.jspecify.annotations.Nullable;

/** The encryption of one volume. Every operation fails while the volume is locked. Thread-safe. */
public final class VolumeCipher implements Encryption {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int NONCE = AuthTags.NONCE_BYTES;
  private static final byte[] NO_CONTEXT = {};

  /** A cipher takes longer to make than a block takes to encrypt. */
  private static final ThreadLocal<Gcm> GCM = ThreadLocal.withInitial(Gcm::new);

  /** Reused, since a new array per write and its copy to the device cost as much as encrypting. */
  private static final ThreadLocal<@Nullable ByteBuffer> CIPHERTEXT = new ThreadLocal<>();

  private record Unlocked(VolumeKey key, RandomGenerator nonces) {}

  private volatile @Nullable Unlocked unlocked;

  public void unlock(byte[] secret, RandomGenerator nonces) {
    unlocked = new Unlocked(new VolumeKey(secret), nonces);
  }

  /** Takes the key from an unlocked cipher that has the same secret. */
  public void unlockFrom(VolumeCipher other) {
    unlocked = other.unlocked();
  }

  public void lock() {
    unlocked = null;
  }

  @Override
  public boolean isEncrypted() {
    return true;
  }

  @Override
  public Encrypted encryptBlocks(long objectId, ByteBuffer blocks) {
    SecretKey key = unlocked().key.ofFile(objectId);
    int count = blocks.remaining() / BLOCK;
    byte[] tags = new byte[count * AuthTags.BYTES_EACH];
    ByteBuffer stored = ciphertextBuffer(count * BLOCK);
    byte[] plain = new byte[BLOCK];
    byte[] encrypted = new byte[BLOCK + AuthTags.BYTES_EACH];
    // Consecutive nonces from a random start collide no more often than as many independent random
    // ones.
    ByteBuffer counter = ByteBuffer.wrap(encrypted).put(0, nonce());
    int first = counter.getInt(0);
    Gcm gcm = GCM.get();
    for (int i = 0; i < count; i++) {
      blocks.get(blocks.position() + i * BLOCK, plain);
      counter.putInt(0, first + i);
      gcm.encryptInto(key, NO_CONTEXT, plain, encrypted);
      System.arraycopy(encrypted, 0, tags, i * AuthTags.BYTES_EACH, NONCE);
      stored.put(i * BLOCK, encrypted, NONCE, BLOCK);
      System.arraycopy(
          encrypted, NONCE + BLOCK, tags, i * AuthTags.BYTES_EACH + NONCE, AuthTags.TAG_BYTES);
    }
    return new Encrypted(stored, new AuthTags(objectId, tags));
  }

  @Override
  public void decryptBlocks(@Nullable AuthTags tags, ByteBuffer blocks) {
    if (tags == null) {
      throw altered("data");
    }
    SecretKey key = unlocked().key.ofFile(tags.keyId());
    byte[] plain = new byte[BLOCK];
    byte[] encrypted = new byte[BLOCK + AuthTags.BYTES_EACH];
    Gcm gcm = GCM.get();
    for (int i = 0; i < tags.bytes().length / AuthTags.BYTES_EACH; i++) {
      System.arraycopy(tags.bytes(), i * AuthTags.BYTES_EACH, encrypted, 0, NONCE);
      blocks.get(i * BLOCK, encrypted, NONCE, BLOCK);
      System.arraycopy(
          tags.bytes(),
          i * AuthTags.BYTES_EACH + NONCE,
          encrypted,
          NONCE + BLOCK,
          AuthTags.TAG_BYTES);
      if (!gcm.decrypt(key, NO_CONTEXT, encrypted, plain)) {
        throw altered("data");
      }
      blocks.put(i * BLOCK, plain);
    }
  }

  @Override
  public byte[] encryptValue(long objectId, byte[] key, byte[] value) {
    return GCM.get().encrypt(unlocked().key.ofFile(objectId), nonce(), key, value);
  }

  @Override
  public byte[] decryptValue(long objectId, byte[] key, byte[] encrypted) {
    byte[] value = GCM.get().decrypt(unlocked().key.ofFile(objectId), key, encrypted);
    if (value == null) {
      throw altered("data");
    }
    return value;
  }

  @Override
  public byte[] encryptName(long ownerId, byte[] name) {
    try {
      return unlocked().key.names().encryptDeterministically(name, contextOf(ownerId));
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("AES-SIV refused to encrypt", e);
    }
  }

  @Override
  public byte[] decryptName(long ownerId, byte[] encrypted) {
    if (PlaintextNames.matches(encrypted)) {
      return encrypted;
    }
    try {
      return unlocked().key.names().decryptDeterministically(encrypted, contextOf(ownerId));
    } catch (GeneralSecurityException e) {
      throw altered("name");
    }
  }

  private Unlocked unlocked() {
    Unlocked now = unlocked;
    if (now == null) {
      throw new FxfsException(ErrorCode.ACCESS_DENIED, "the volume is encrypted, and locked");
    }
    return now;
  }

  private byte[] nonce() {
    byte[] nonce = new byte[NONCE];
    unlocked().nonces.nextBytes(nonce);
    return nonce;
  }

  private static ByteBuffer ciphertextBuffer(int bytes) {
    ByteBuffer room = CIPHERTEXT.get();
    if (room == null || room.capacity() < bytes) {
      room = ByteBuffer.allocateDirect(Integer.highestOneBit(2 * bytes - 1));
      CIPHERTEXT.set(room);
    }
    return room.slice(0, bytes);
  }

  private static byte[] contextOf(long ownerId) {
    return new ByteWriter(Long.BYTES).u64(ownerId).toArray();
  }

  private static FxfsException altered(String what) {
    return FxfsException.corrupt("the encrypted " + what + " has been altered");
  }
}
