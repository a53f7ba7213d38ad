package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import java.net.URI;
import java.nio.file.Path;
import java.util.Arrays;

/** Converts text and paths to and from C strings. */
final class CStrings {

  private CStrings() {}

  static byte[] toC(String text) {
    if (text.indexOf('\0') >= 0) {
      throw new FxfsException(ErrorCode.INVALID, "'" + Printable.line(text) + "' holds a NUL");
    }
    byte[] bytes = text.getBytes(Messages.LOCALE_CHARSET);
    return Arrays.copyOf(bytes, bytes.length + 1);
  }

  /** Refuses a path whose text would name another file, as happens to bytes outside the locale. */
  static String exact(Path path) {
    String text = path.toString();
    if (!Messages.LOCALE_CHARSET.newEncoder().canEncode(text) || !Path.of(text).equals(path)) {
      throw new FxfsException(
          ErrorCode.INVALID,
          Printable.line(path) + " is not valid in this locale's " + Messages.LOCALE_CHARSET);
    }
    return text;
  }

  /** An absolute path with exactly these bytes. Only a URI can carry them in every locale. */
  static Path toPath(byte[] bytes) {
    StringBuilder uri = new StringBuilder("file://");
    for (byte b : bytes) {
      if (b == '/') {
        uri.append('/');
      } else {
        uri.append('%')
            .append(Character.forDigit((b >> 4) & 0xf, 16))
            .append(Character.forDigit(b & 0xf, 16));
      }
    }
    return Path.of(URI.create(uri.toString()));
  }
}
