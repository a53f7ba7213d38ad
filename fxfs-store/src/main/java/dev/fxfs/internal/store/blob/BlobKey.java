package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The 160 bits that name a blob, as forty hex digits in lower case. */
public record BlobKey(String hex) {
  public static final int BYTES = 20;
  private static final Pattern DIGITS = Pattern.compile("[0-9a-fA-F]{40}");

  /**
   * {@code lost+found#} in hex. It follows the first byte in the key of a blob that fsck found
   * without a name.
   */
  private static final String ORPHAN_MARK = "6c6f73742b666f756e6423";

  private static final Pattern ORPHAN_NAME = Pattern.compile("#[1-9][0-9]{0,17}");

  public BlobKey {
    if (!DIGITS.matcher(hex).matches()) {
      throw new FxfsException(ErrorCode.INVALID, "a blob's key has forty hex digits");
    }
    hex = hex.toLowerCase(Locale.ROOT);
  }

  /** Forty hex digits of either case are a key. Any other text is hashed into one. */
  public static BlobKey parse(String text) {
    return DIGITS.matcher(text).matches()
        ? new BlobKey(text)
        : of(sha256().digest(text.getBytes(StandardCharsets.UTF_8)));
  }

  /**
   * The key for a directory entry in a bucket whose keys start with {@code firstByte}. Null if no
   * blob can have that name.
   */
  public static @Nullable BlobKey ofName(byte[] name, int firstByte) {
    String text = new String(name, StandardCharsets.ISO_8859_1);
    HexFormat digits = HexFormat.of();
    if (ORPHAN_NAME.matcher(text).matches()) {
      long objectId = Long.parseLong(text.substring(1));
      text = digits.toHexDigits((byte) firstByte) + ORPHAN_MARK + digits.toHexDigits(objectId);
    }
    BlobKey key = DIGITS.matcher(text).matches() ? new BlobKey(text) : null;
    return key != null && key.firstByte() == firstByte && Arrays.equals(key.name(), name)
        ? key
        : null;
  }

  /** What reports call the object with this path in its bucket. */
  public static byte @Nullable [] describe(byte @Nullable [] path) {
    return path == null || path.length < 2
        ? null
        : ("blob " + new String(path, 1, path.length - 1, StandardCharsets.ISO_8859_1))
            .getBytes(StandardCharsets.ISO_8859_1);
  }

  /** The first 160 bits of a digest. */
  static BlobKey of(byte[] digest) {
    return new BlobKey(HexFormat.of().formatHex(digest, 0, BYTES));
  }

  static MessageDigest sha256() {
    try {
      return MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every Java runtime has SHA-256", e);
    }
  }

  int firstByte() {
    return HexFormat.fromHexDigits(hex, 0, 2);
  }

  /** Its name in its bucket's directory. */
  byte[] name() {
    String orphan =
        hex.startsWith(ORPHAN_MARK, 2)
            ? "#" + HexFormat.fromHexDigitsToLong(hex, 2 + ORPHAN_MARK.length(), hex.length())
            : "";
    return (ORPHAN_NAME.matcher(orphan).matches() ? orphan : hex)
        .getBytes(StandardCharsets.US_ASCII);
  }

  @Override
  public String toString() {
    return hex;
  }
}
