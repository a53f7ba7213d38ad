package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;

/**
 * Keys as the placement driver knows them: groups of eight bytes, each followed by 255 less its
 * number of padding zeros. Only the last group is padded, by one to eight.
 */
final class RegionKeys {
  private static final int GROUP_BYTES = 8;
  private static final int UNPADDED = 255;

  private RegionKeys() {}

  static ByteString encode(ByteString key) {
    byte[] encoded = new byte[(key.size() / GROUP_BYTES + 1) * (GROUP_BYTES + 1)];
    for (int from = 0, to = 0; to < encoded.length; from += GROUP_BYTES, to += GROUP_BYTES + 1) {
      int length = Math.min(GROUP_BYTES, key.size() - from);
      key.substring(from, from + length).copyTo(encoded, to);
      encoded[to + GROUP_BYTES] = (byte) (UNPADDED - (GROUP_BYTES - length));
    }
    return ByteString.copyFrom(encoded);
  }

  /** A region's bound. An empty one, which is no bound, stays empty. */
  static ByteString decode(ByteString bound) {
    if (bound.isEmpty()) {
      return bound;
    }
    ByteString key = ByteString.EMPTY;
    for (int from = 0; from + GROUP_BYTES < bound.size(); from += GROUP_BYTES + 1) {
      int padding = UNPADDED - Byte.toUnsignedInt(bound.byteAt(from + GROUP_BYTES));
      if (padding > GROUP_BYTES) {
        break;
      }
      key = key.concat(bound.substring(from, from + GROUP_BYTES - padding));
      if (padding > 0) {
        return key;
      }
    }
    throw new FxfsException(
        ErrorCode.INVALID, "the cluster holds raw keys, which cannot share it with transactions");
  }
}
