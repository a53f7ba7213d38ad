package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.util.random.RandomGenerator;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.crypto.generators.Argon2BytesGenerator;
import org.bouncycastle.crypto.params.Argon2Parameters;

/**
 * A volume's secret encrypted under a passphrase, in a {@link Frame}. It fits one sector, so it
 * never tears.
 *
 * <pre>
 * | generation 8 | Argon2id memory in KiB 4 | passes 4 | salt 16 | nonce 12 | secret 32 | tag 16 |
 * </pre>
 *
 * @param generation rises with each change of the passphrase
 */
public record WrappedKey(long generation, Cost cost, byte[] salt, byte[] ciphertext) {
  private static final Frame FRAME = new Frame("a key slot", 0x4678_6673_4b65_790aL, 1);
  private static final int SALT_BYTES = 16;
  private static final byte[] NO_CONTEXT = {};

  /** What one guess at the passphrase costs. */
  public record Cost(int memoryKib, int passes) {
    /** RFC 9106's second recommendation for memory and passes, which a small board can afford. */
    public static final Cost DEFAULT = new Cost(64 * 1024, 3);

    private static final int MAX_MEMORY_KIB = 256 * 1024;
    private static final int MAX_PASSES = 32;

    public Cost {
      if (memoryKib < 8 || memoryKib > MAX_MEMORY_KIB || passes < 1 || passes > MAX_PASSES) {
        throw FxfsException.corrupt("a key slot has an impossible cost");
      }
    }
  }

  /** Wraps a new random secret. */
  public static WrappedKey generate(byte[] passphrase, Cost cost, RandomGenerator random) {
    return wrap(1, randomBytes(VolumeKey.BYTES, random), passphrase, cost, random);
  }

  /** The same secret under another passphrase. */
  public WrappedKey rewrap(
      byte[] passphrase, byte[] newPassphrase, Cost newCost, RandomGenerator random) {
    return wrap(generation + 1, unwrap(passphrase), newPassphrase, newCost, random);
  }

  /** The secret. Fails with ACCESS_DENIED for a wrong passphrase. */
  public byte[] unwrap(byte[] passphrase) {
    byte[] secret = new Gcm().decrypt(stretch(passphrase, cost, salt), NO_CONTEXT, ciphertext);
    if (secret == null) {
      throw new FxfsException(
          ErrorCode.ACCESS_DENIED, "the passphrase is wrong; spaces count, also at its ends");
    }
    return secret;
  }

  public byte[] encode() {
    ByteWriter out = new ByteWriter(96).u64(generation).u32(cost.memoryKib).u32(cost.passes);
    return FRAME.wrap(out.raw(salt).raw(ciphertext).toArray());
  }

  /** Whether the bytes start as a key slot does, even a damaged one. */
  public static boolean starts(byte[] bytes) {
    return FRAME.starts(bytes);
  }

  public static WrappedKey decode(byte[] bytes) {
    ByteReader in = FRAME.unwrap(bytes);
    WrappedKey key =
        new WrappedKey(
            in.u64(),
            new Cost(in.u32(), in.u32()),
            in.raw(SALT_BYTES),
            in.raw(VolumeKey.BYTES + AuthTags.BYTES_EACH));
    in.expectEnd();
    return key;
  }

  private static WrappedKey wrap(
      long generation, byte[] secret, byte[] passphrase, Cost cost, RandomGenerator random) {
    if (passphrase.length == 0) {
      throw new FxfsException(ErrorCode.INVALID, "the passphrase is empty");
    }
    byte[] salt = randomBytes(SALT_BYTES, random);
    byte[] nonce = randomBytes(AuthTags.NONCE_BYTES, random);
    return new WrappedKey(
        generation,
        cost,
        salt,
        new Gcm().encrypt(stretch(passphrase, cost, salt), nonce, NO_CONTEXT, secret));
  }

  /** Derives a key from the passphrase. Synchronized, since a small heap fits only one run. */
  private static synchronized SecretKey stretch(byte[] passphrase, Cost cost, byte[] salt) {
    try {
      return argon2(passphrase, cost, salt);
    } catch (OutOfMemoryError e) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "a passphrase needs " + (cost.memoryKib >> 10) + " MiB of free Java heap; raise -Xmx",
          e);
    }
  }

  private static SecretKey argon2(byte[] passphrase, Cost cost, byte[] salt) {
    Argon2BytesGenerator argon = new Argon2BytesGenerator();
    argon.init(
        new Argon2Parameters.Builder(Argon2Parameters.ARGON2_id)
            .withVersion(Argon2Parameters.ARGON2_VERSION_13)
            .withMemoryAsKB(cost.memoryKib)
            .withIterations(cost.passes)
            .withParallelism(1)
            .withSalt(salt)
            .build());
    byte[] key = new byte[VolumeKey.BYTES];
    argon.generateBytes(passphrase, key);
    return new SecretKeySpec(key, "AES");
  }

  private static byte[] randomBytes(int count, RandomGenerator random) {
    byte[] bytes = new byte[count];
    random.nextBytes(bytes);
    return bytes;
  }
}
