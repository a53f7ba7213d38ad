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
  private static final int NONCE = Seals.NONCE_BYTES;

  private final Cipher cipher;

  Gcm() {
    try {
      cipher = Cipher.getInstance("AES/GCM/NoPadding");
    } catch (GeneralSecurityException e) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "this Java runtime has no AES-GCM", e);
    }
  }

  /** The nonce, the ciphertext and the tag. */
  byte[] seal(SecretKey key, byte[] nonce, byte[] context, byte[] plain) {
    byte[] sealed = Arrays.copyOf(nonce, plain.length + Seals.BYTES_EACH);
    sealInto(key, context, plain, sealed);
    return sealed;
  }

  /** Fills the rest of {@code sealed}, which starts with the nonce. */
  void sealInto(SecretKey key, byte[] context, byte[] plain, byte[] sealed) {
    try {
      start(Cipher.ENCRYPT_MODE, key, context, sealed);
      cipher.doFinal(plain, 0, plain.length, sealed, NONCE);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("AES-GCM refused to encrypt", e);
    }
  }

  /** Null unless {@code sealed} was made with this key and context, and is unaltered. */
  byte @Nullable [] open(SecretKey key, byte[] context, byte[] sealed) {
    if (sealed.length < Seals.BYTES_EACH) {
      return null;
    }
    byte[] plain = new byte[sealed.length - Seals.BYTES_EACH];
    return open(key, context, sealed, plain) ? plain : null;
  }

  boolean open(SecretKey key, byte[] context, byte[] sealed, byte[] plain) {
    try {
      start(Cipher.DECRYPT_MODE, key, context, sealed);
      cipher.doFinal(sealed, NONCE, sealed.length - NONCE, plain, 0);
      return true;
    } catch (AEADBadTagException altered) {
      return false;
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("AES-GCM refused to decrypt", e);
    }
  }

  private void start(int mode, SecretKey key, byte[] context, byte[] sealed)
      throws GeneralSecurityException {
    cipher.init(mode, key, new GCMParameterSpec(Seals.TAG_BYTES * Byte.SIZE, sealed, 0, NONCE));
    if (context.length > 0) {
      cipher.updateAAD(context);
    }
  }
}
