package dev.fxfs.internal.store.format;

import com.google.crypto.tink.subtle.AesSiv;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.security.GeneralSecurityException;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.generators.HKDFBytesGenerator;
import org.bouncycastle.crypto.params.HKDFParameters;

/** A volume's secret, and the keys that HKDF-Expand with SHA-256 derives from it. Thread-safe. */
final class VolumeKey {
  static final int BYTES = 32;

  private static final int FILE = 1;
  private static final int NAMES = 2;
  private static final int SIV_KEY_BYTES = 64;

  private final byte[] secret;
  private final AesSiv names;

  VolumeKey(byte[] secret) {
    this.secret = secret;
    try {
      names = new AesSiv(derive(NAMES, 0, SIV_KEY_BYTES));
    } catch (GeneralSecurityException e) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "this Java runtime has no AES-SIV", e);
    }
  }

  SecretKey ofFile(long objectId) {
    return new SecretKeySpec(derive(FILE, objectId, BYTES), "AES");
  }

  AesSiv names() {
    return names;
  }

  private byte[] derive(int purpose, long id, int bytes) {
    HKDFBytesGenerator hkdf = new HKDFBytesGenerator(new SHA256Digest());
    hkdf.init(
        HKDFParameters.skipExtractParameters(
            secret, new ByteWriter(9).u8(purpose).u64(id).toArray()));
    byte[] key = new byte[bytes];
    hkdf.generateBytes(key, 0, bytes);
    return key;
  }
}
