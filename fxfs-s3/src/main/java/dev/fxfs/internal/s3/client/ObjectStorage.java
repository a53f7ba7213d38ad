package dev.fxfs.internal.s3.client;

import dev.fxfs.internal.device.FxfsException;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The objects under one name. Keys are relative to it, and consist of ASCII letters, digits, dots,
 * dashes and slashes. Thread-safe; an interrupt does not disturb it.
 *
 * <p>A failure is an {@link FxfsException} that names the URL. A write that failed may still have
 * taken effect, or do so later.
 */
public interface ObjectStorage {
  /**
   * An object's content.
   *
   * @param tag names this content in {@link #putIf}
   */
  record Tagged(byte[] bytes, String tag) {}

  /**
   * An object in a listing.
   *
   * @param age how long ago it was written, by the server's clock alone
   */
  record Listed(String key, long sizeBytes, Duration age) {}

  /**
   * Part of a listing, in the order of the keys.
   *
   * @param isTruncated whether more may follow; there is then at least one object
   */
  record ListedPage(List<Listed> objects, boolean isTruncated) {
    /** Where the next page starts after, or "" if there is none. */
    public String next() {
      return isTruncated ? objects.get(objects.size() - 1).key() : "";
    }
  }

  /** What has crossed the network, with retries and without headers. */
  record Traffic(long requests, long sentBytes, long receivedBytes) {}

  /** Whether {@code failure} says that the server did not answer at all. */
  static boolean isUnreachable(FxfsException failure) {
    return failure.getCause() instanceof IOException;
  }

  /** The URL, for messages. */
  String location();

  /** An object's first {@code maxBytes}, or null if there is no such object. */
  @Nullable Tagged get(String key, int maxBytes);

  /** Part of an object, shorter if the object ends before, or null if there is no such object. */
  byte @Nullable [] getRange(String key, long offsetBytes, int lengthBytes);

  void put(String key, byte[] bytes);

  /**
   * Writes an object if it has {@code tag}, or for null if it is missing. {@link ConditionProbe}
   * tells whether the server obeys.
   *
   * @param bytes must differ from what any other writer stores, since a write whose reply was lost
   *     is recognized by them
   * @return the new tag, or null if the object now holds something else. That may have replaced
   *     these bytes, so null does not prove that nobody saw them
   */
  @Nullable String putIf(String key, byte[] bytes, @Nullable String tag);

  /** Does nothing if there is no such object. */
  void delete(String key);

  /**
   * The first keys that start with {@code prefix} and sort after {@code after}, which may be "".
   */
  ListedPage list(String prefix, String after);

  Traffic traffic();
}
