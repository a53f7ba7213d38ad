package dev.fxfs.internal.posix.backend;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/** The name of an extended attribute, with its namespace: 1 to 255 bytes without NUL. */
public final class XattrName implements Comparable<XattrName> {
  /** Linux's XATTR_NAME_MAX. */
  public static final int MAX_BYTES = 255;

  public static final XattrName ACCESS_ACL = of("system.posix_acl_access");
  public static final XattrName DEFAULT_ACL = of("system.posix_acl_default");

  /** The bytes as ISO 8859-1, so one character for each byte. */
  private final String bytes;

  private XattrName(String bytes) {
    this.bytes = bytes;
    if (bytes.length() > MAX_BYTES) {
      throw new FxfsException(
          ErrorCode.NAME_TOO_LONG,
          "an attribute's name has " + bytes.length() + " bytes, and the limit is " + MAX_BYTES);
    }
    if (bytes.isEmpty() || bytes.indexOf(0) >= 0) {
      throw new FxfsException(ErrorCode.INVALID, "'" + this + "' cannot be an attribute's name");
    }
  }

  /** Throws NAME_TOO_LONG or INVALID if the bytes cannot be a name. */
  public static XattrName of(byte[] bytes) {
    return new XattrName(new String(bytes, StandardCharsets.ISO_8859_1));
  }

  /** The text's UTF-8 bytes. */
  public static XattrName of(String text) {
    return of(text.getBytes(StandardCharsets.UTF_8));
  }

  /** Whether it starts with an ASCII prefix such as {@code "user."}. */
  public boolean startsWith(String namespace) {
    return bytes.startsWith(namespace);
  }

  public boolean isAcl() {
    return equals(ACCESS_ACL) || equals(DEFAULT_ACL);
  }

  /** Whether it is an ACL, or lies in a namespace that Linux has. */
  public boolean isSupported() {
    return isAcl() || startsWith("user.") || startsWith("trusted.") || startsWith("security.");
  }

  public boolean isOnlyANamespace() {
    return bytes.indexOf('.') == bytes.length() - 1;
  }

  public int length() {
    return bytes.length();
  }

  public byte[] toBytes() {
    return bytes.getBytes(StandardCharsets.ISO_8859_1);
  }

  @Override
  public int compareTo(XattrName other) {
    return bytes.compareTo(other.bytes);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof XattrName name && bytes.equals(name.bytes);
  }

  @Override
  public int hashCode() {
    return bytes.hashCode();
  }

  /** Escaped like a {@link Name}. */
  @Override
  public String toString() {
    return Printable.of(toBytes());
  }
}
