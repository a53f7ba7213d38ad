package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.nio.file.InvalidPathException;

/** Lossless UTF-8: a byte that is not part of a character becomes U+DC00 plus its value. */
final class NameCodec {
  private static final int ESCAPE = 0xdc00;

  private NameCodec() {}

  static String decode(byte[] bytes) {
    String plain = new String(bytes, UTF_8);
    if (plain.indexOf(0xfffd) < 0) {
      return plain;
    }
    CharsetDecoder decoder = UTF_8.newDecoder();
    ByteBuffer in = ByteBuffer.wrap(bytes);
    CharBuffer out = CharBuffer.allocate(bytes.length);
    while (decoder.reset().decode(in, out, true).isError()) {
      out.put((char) (ESCAPE + Byte.toUnsignedInt(in.get())));
    }
    return out.flip().toString();
  }

  /** Throws {@link InvalidPathException} for a lone surrogate that stands for no byte. */
  static byte[] encode(String text) {
    if (!hasSurrogate(text)) {
      return text.getBytes(UTF_8);
    }
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    for (int point : text.codePoints().toArray()) {
      if (Character.getType(point) != Character.SURROGATE) {
        bytes.writeBytes(Character.toString(point).getBytes(UTF_8));
      } else if (point >= ESCAPE + 0x80 && point <= ESCAPE + 0xff) {
        bytes.write(point - ESCAPE);
      } else {
        throw new InvalidPathException(text, "half of a surrogate pair");
      }
    }
    return bytes.toByteArray();
  }

  /** Normalizes text, so that escaped bytes that form a character become that character. */
  static String canonical(String text) {
    if (text.indexOf(0) >= 0) {
      throw new InvalidPathException(text, "Nul character not allowed");
    }
    return hasSurrogate(text) ? decode(encode(text)) : text;
  }

  private static boolean hasSurrogate(String text) {
    for (int i = 0; i < text.length(); i++) {
      if (Character.isSurrogate(text.charAt(i))) {
        return true;
      }
    }
    return false;
  }
}
