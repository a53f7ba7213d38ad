package dev.fxfs.internal.device;

import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Escapes names for messages, so that none can control a terminal or fake a second line. */
public final class Printable {
  private Printable() {}

  /** UTF-8 as its text; other bytes, control characters and the backslash as {@code \xNN}. */
  public static String of(byte[] bytes) {
    CharsetDecoder decoder = StandardCharsets.UTF_8.newDecoder();
    ByteBuffer in = ByteBuffer.wrap(bytes);
    CharBuffer decoded = CharBuffer.allocate(bytes.length);
    StringBuilder text = new StringBuilder(bytes.length);
    while (in.hasRemaining()) {
      boolean malformed = decoder.reset().decode(in, decoded.clear(), true).isError();
      text.append(of(decoded.flip().toString()));
      if (malformed) {
        escape(in.get(), text);
      }
    }
    return text.toString();
  }

  /** The text, with control characters and the backslash as the {@code \xNN} of their UTF-8. */
  public static String of(String text) {
    return escape(text, /* backslash= */ true);
  }

  /** The bytes for which {@link #of(byte[])} gave this text. */
  public static byte[] bytesOf(String printable) {
    // In this charset each char stands for one byte.
    String bytes =
        new String(printable.getBytes(StandardCharsets.UTF_8), StandardCharsets.ISO_8859_1);
    return Pattern.compile("\\\\x(\\p{XDigit}{2})")
        .matcher(bytes)
        .replaceAll(
            found ->
                Matcher.quoteReplacement(
                    Character.toString(HexFormat.fromHexDigits(found.group(1)))))
        .getBytes(StandardCharsets.ISO_8859_1);
  }

  /**
   * Like {@link #of(String)}, but backslashes stay, so the text may hold names that are escaped
   * already.
   */
  public static String line(Object value) {
    return escape(value.toString(), /* backslash= */ false);
  }

  private static String escape(String text, boolean backslash) {
    StringBuilder printable = new StringBuilder(text.length());
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (Character.isISOControl(c) || (backslash && c == '\\')) {
        for (byte b : String.valueOf(c).getBytes(StandardCharsets.UTF_8)) {
          escape(b, printable);
        }
      } else {
        printable.append(c);
      }
    }
    return printable.toString();
  }

  private static void escape(byte b, StringBuilder text) {
    text.append("\\x").append(HexFormat.of().toHexDigits(b));
  }
}
