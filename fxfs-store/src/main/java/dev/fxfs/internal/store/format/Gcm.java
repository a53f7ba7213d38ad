package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.security.GeneralSecurityException;
import java.util.Arrays;
import javax.crypto.AEADBadTagException;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;
import org.jspecify.annotations.Nullable;

/** The JDK's AES-256-GCM, with the nonce kept in front of the ciphertext. One thread. */
final class Gcm {
  private static final int NONCE = AuthTags.NONCE_BYTES;

  private final Cipher cipher;

  Gcm() {
    try {
      cipher = Cipher.getInstance("AES/GCM/NoPadding");
    } catch (GeneralSecurityException e) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "this Java runtime has no AES-GCM", e);
    }
  }

  /** The nonce, the ciphertext and the tag. */
  byte[] encrypt(SecretKey key, byte[] nonce, byte[] context, byte[] plain) {
    byte[] encrypted = Arrays.copyOf(nonce, plain.length + AuthTags.BYTES_EACH);
    encryptInto(key, context, plain, encrypted);
    return encrypted;
  }

  /** Fills the rest of {@code encrypted}, which starts with the nonce. */
  void encryptInto(SecretKey key, byte[] context, byte[] plain, byte[] encrypted) {
    try {
      start(Cipher.ENCRYPT_MODE, key, context, encrypted);
      cipher.doFinal(plain, 0, plain.length, encrypted, NONCE);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("AES-GCM refused to encrypt", e);
    }
  }

  /** Null unless {@code encrypted} was made with this key and context, and is unaltered. */
  byte @Nullable [] decrypt(SecretKey key, byte[] context, byte[] encrypted) {
    if (encrypted.length < AuthTags.BYTES_EACH) {
      return null;
    }
    byte[] plain = new byte[encrypted.length - AuthTags.BYTES_EACH];
    return decrypt(key, context, encrypted, plain) ? plain : null;
  }

  boolean decrypt(SecretKey key, byte[] context, byte[] encrypted, byte[] plain) {
    try {
      start(Cipher.DECRYPT_MODE, key, context, encrypted);
      cipher.doFinal(encrypted, NONCE, encrypted.length - NONCE, plain, 0);
      return true;
    } catch (AEADBadTagException altered) {
      return false;
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("AES-GCM refused to decrypt", e);
    }
  }

  private void start(int mode, SecretKey key, byte[] context, byte[] encrypted)
      throws GeneralSecurityException {
    cipher.init(
        mode, key, new GCMParameterSpec(AuthTags.TAG_BYTES * Byte.SIZE, encrypted, 0, NONCE));
    if (context.length > 0) {
      cipher.updateAAD(context);
    }
  }
}
