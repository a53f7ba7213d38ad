package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.ObjectStorage;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Reads from whichever object of a pack serves. Thread-safe. */
final class PackReader {
  private final ObjectStorage storage;
  private final PackUploads uploads;
  private final HeadObjects heads;

  /** The pack that was last found lost. A scrub reads each of its thousand blocks by itself. */
  private volatile List<String> lost = List.of();

  PackReader(ObjectStorage storage, PackUploads uploads, HeadObjects heads) {
    this.storage = storage;
    this.uploads = uploads;
    this.heads = heads;
  }

  /**
   * Fails with CORRUPT if each object is missing or damaged, and with BUSY if another writer has
   * collected them.
   *
   * @param decoder gets the range, or less of it, and throws CORRUPT to have the next object tried
   */
  <T> T read(List<String> keys, int offsetBytes, int lengthBytes, Function<byte[], T> decoder) {
    if (keys.equals(lost)) {
      throw missing(keys);
    }
    FxfsException failure = null;
    for (String key : keys) {
      try {
        byte[] bytes = fetch(key, offsetBytes, lengthBytes);
        if (bytes != null) {
          return decode(key, bytes, decoder);
        }
      } catch (FxfsException e) {
        if (ObjectStorage.isUnreachable(e) || e.code() == ErrorCode.TOO_NEW) {
          throw e;
        }
        failure = e;
      }
    }
    if (failure != null) {
      throw failure;
    }
    if (heads.isReplaced()) {
      throw heads.overtaken();
    }
    lost = keys;
    throw missing(keys);
  }

  private FxfsException missing(List<String> keys) {
    return FxfsException.corrupt(
        storage.location() + ": the object " + keys.get(0) + " is missing");
  }

  private byte @Nullable [] fetch(String key, int offsetBytes, int lengthBytes) {
    byte[] unsent = uploads.unsent(key);
    return unsent == null
        ? storage.getRange(key, offsetBytes, lengthBytes)
        : Arrays.copyOfRange(
            unsent, offsetBytes, Math.min(unsent.length, offsetBytes + lengthBytes));
  }

  private <T> T decode(String key, byte[] bytes, Function<byte[], T> decoder) {
    try {
      return decoder.apply(bytes);
    } catch (FxfsException e) {
      throw e.in(storage.location() + ": " + key);
    }
  }
}
