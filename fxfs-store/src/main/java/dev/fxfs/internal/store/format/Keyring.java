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

/** The secrecy of an encrypted volume. It refuses all work while it is locked. Thread-safe. */
public final class Keyring implements Secrecy {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int NONCE = Seals.NONCE_BYTES;
  private static final byte[] NO_CONTEXT = {};

  /** A cipher takes longer to make than a block takes to encrypt. */
  private static final ThreadLocal<Gcm> GCM = ThreadLocal.withInitial(Gcm::new);

  /** A new array for each write, and its copy for the device, cost as much as the cipher does. */
  private static final ThreadLocal<@Nullable ByteBuffer> CIPHERTEXT = new ThreadLocal<>();

  private record Unlocked(VolumeKey key, RandomGenerator nonces) {}

  private volatile @Nullable Unlocked unlocked;

  public void unlock(byte[] secret, RandomGenerator nonces) {
    unlocked = new Unlocked(new VolumeKey(secret), nonces);
  }

  /** Takes the key from another keyring of the same secret, which is unlocked. */
  public void unlockLike(Keyring other) {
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
  public Sealed sealBlocks(long objectId, ByteBuffer blocks) {
    SecretKey key = unlocked().key.ofFile(objectId);
    int count = blocks.remaining() / BLOCK;
    byte[] seals = new byte[count * Seals.BYTES_EACH];
    ByteBuffer stored = roomFor(count * BLOCK);
    byte[] plain = new byte[BLOCK];
    byte[] sealed = new byte[BLOCK + Seals.BYTES_EACH];
    // Runs from random starts are no likelier to meet than as many single random nonces are.
    ByteBuffer counter = ByteBuffer.wrap(sealed).put(0, nonce());
    int first = counter.getInt(0);
    Gcm gcm = GCM.get();
    for (int i = 0; i < count; i++) {
      blocks.get(blocks.position() + i * BLOCK, plain);
      counter.putInt(0, first + i);
      gcm.sealInto(key, NO_CONTEXT, plain, sealed);
      System.arraycopy(sealed, 0, seals, i * Seals.BYTES_EACH, NONCE);
      stored.put(i * BLOCK, sealed, NONCE, BLOCK);
      System.arraycopy(sealed, NONCE + BLOCK, seals, i * Seals.BYTES_EACH + NONCE, Seals.TAG_BYTES);
    }
    return new Sealed(stored, new Seals(objectId, seals));
  }

  @Override
  public void openBlocks(@Nullable Seals seals, ByteBuffer blocks) {
    if (seals == null) {
      throw altered("data");
    }
    SecretKey key = unlocked().key.ofFile(seals.keyId());
    byte[] plain = new byte[BLOCK];
    byte[] sealed = new byte[BLOCK + Seals.BYTES_EACH];
    Gcm gcm = GCM.get();
    for (int i = 0; i < seals.bytes().length / Seals.BYTES_EACH; i++) {
      System.arraycopy(seals.bytes(), i * Seals.BYTES_EACH, sealed, 0, NONCE);
      blocks.get(i * BLOCK, sealed, NONCE, BLOCK);
      System.arraycopy(
          seals.bytes(), i * Seals.BYTES_EACH + NONCE, sealed, NONCE + BLOCK, Seals.TAG_BYTES);
      if (!gcm.open(key, NO_CONTEXT, sealed, plain)) {
        throw altered("data");
      }
      blocks.put(i * BLOCK, plain);
    }
  }

  @Override
  public byte[] sealValue(long objectId, byte[] key, byte[] value) {
    return GCM.get().seal(unlocked().key.ofFile(objectId), nonce(), key, value);
  }

  @Override
  public byte[] openValue(long objectId, byte[] key, byte[] sealed) {
    byte[] value = GCM.get().open(unlocked().key.ofFile(objectId), key, sealed);
    if (value == null) {
      throw altered("data");
    }
    return value;
  }

  @Override
  public byte[] hideName(long ownerId, byte[] name) {
    try {
      return unlocked().key.names().encryptDeterministically(name, contextOf(ownerId));
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("AES-SIV refused to encrypt", e);
    }
  }

  @Override
  public byte[] revealName(long ownerId, byte[] hidden) {
    if (ClearNames.matches(hidden)) {
      return hidden;
    }
    try {
      return unlocked().key.names().decryptDeterministically(hidden, contextOf(ownerId));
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

  private static ByteBuffer roomFor(int bytes) {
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
