package dev.fxfs.internal.store.format;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.text.Normalizer;
import java.util.Arrays;

/** Normalizes a passphrase, so that the command and the library derive the same key. */
public final class Passphrase {
  private static final String BYTE_ORDER_MARK = Character.toString(0xfeff);

  private Passphrase() {}

  /** The same bytes for the same text, whichever editor saved it or keyboard typed it. */
  public static byte[] canonical(byte[] bytes) {
    byte[] plain = asUtf8(bytes);
    int end = plain.length;
    while (end > 0 && (plain[end - 1] == '\n' || plain[end - 1] == '\r')) {
      end--;
    }
    if (end == 0) {
      throw new FxfsException(ErrorCode.INVALID, "the passphrase is empty");
    }
    return Arrays.copyOf(plain, end);
  }

  private static byte[] asUtf8(byte[] bytes) {
    int mark = bytes.length < 2 ? 0 : Short.toUnsignedInt(ByteBuffer.wrap(bytes).getShort());
    Charset charset = mark == 0xfeff || mark == 0xfffe ? StandardCharsets.UTF_16 : UTF_8;
    try {
      String text = charset.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
      String bare = text.startsWith(BYTE_ORDER_MARK) ? text.substring(1) : text;
      return Normalizer.normalize(bare, Normalizer.Form.NFC).getBytes(UTF_8);
    } catch (CharacterCodingException notText) {
      return bytes;
    }
  }
}
