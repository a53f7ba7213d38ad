package dev.fxfs.internal.store.format;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;

/**
 * A quota. {@link #NONE} in either place means that there is no such limit.
 *
 * <pre>
 * | tag | bytes varint | inodes varint |
 * </pre>
 */
public record Limit(long bytes, long inodes) {
  public static final long NONE = Long.MAX_VALUE;
  public static final Limit UNLIMITED = new Limit(NONE, NONE);

  public Limit {
    if (bytes < 0 || inodes < 0) {
      throw new FxfsException(ErrorCode.INVALID, "a limit cannot be negative");
    }
  }

  public boolean isUnlimited() {
    return bytes == NONE && inodes == NONE;
  }

  public byte[] encode() {
    return write(Tag.start(Tag.LIMIT, false, 24)).toArray();
  }

  public static Limit decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.LIMIT, value);
    Limit limit = read(in);
    in.expectEnd();
    return limit;
  }

  @CanIgnoreReturnValue
  ByteWriter write(ByteWriter out) {
    return out.varint(bytes).varint(inodes);
  }

  static Limit read(ByteReader in) {
    return new Limit(in.varintUpTo(NONE), in.varintUpTo(NONE));
  }
}
