package dev.fxfs.internal.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.ObjectStorage;
import dev.fxfs.internal.s3.client.S3Url;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * One file system's objects. Their keys start with its UUID, so any number of file systems and
 * backups can have the same URL. Thread-safe.
 */
final class DataObjects {
  private static final Pattern NAME = Pattern.compile("([0-7][0-9a-f]{15})-([0-7][0-9a-f]{15})");

  private final ObjectStorage storage;
  private final String prefix;

  DataObjects(ObjectStorage storage, UUID uuid) {
    this.storage = storage;
    prefix = uuid + "/";
  }

  /** Null for a file system that keeps its data in the cluster. */
  static @Nullable DataObjects of(SharedSuperblock superblock, StorageConnector connector) {
    S3Url url = superblock.storage();
    return url == null ? null : new DataObjects(connector.connect(url), superblock.uuid());
  }

  /** The marker shows that a URL leads to the same storage as it did for mkfs. */
  void putMarker() {
    storage.put(markerKey(), prefix.getBytes(UTF_8));
  }

  boolean hasMarker() {
    return storage.getRange(markerKey(), 0, 1) != null;
  }

  void requireMarker() {
    if (!hasMarker()) {
      throw new FxfsException(
          ErrorCode.IO,
          "%s: %s is missing, so this may be the wrong server; if it is not, run 'fxfs fsck -y'"
              .formatted(storage.location(), markerKey()));
    }
  }

  void deleteMarker() {
    storage.delete(markerKey());
  }

  void put(ObjectId object, byte[] bytes) {
    storage.put(keyOf(object), bytes);
  }

  /** As {@link ObjectStorage#getRange}. */
  byte @Nullable [] get(ObjectId object, int offsetBytes, int lengthBytes) {
    return storage.getRange(keyOf(object), offsetBytes, lengthBytes);
  }

  void delete(ObjectId object) {
    storage.delete(keyOf(object));
  }

  /** Visits all objects with their sizes, a page at a time. */
  void forEachPage(Consumer<Map<ObjectId, Long>> visitor) {
    forEachPage(prefix, visitor);
  }

  void forEachPageOf(long lease, Consumer<Map<ObjectId, Long>> visitor) {
    forEachPage(prefix + HexFormat.of().toHexDigits(lease), visitor);
  }

  String keyOf(ObjectId object) {
    HexFormat hex = HexFormat.of();
    return prefix + hex.toHexDigits(object.lease()) + "-" + hex.toHexDigits(object.serial());
  }

  private void forEachPage(String start, Consumer<Map<ObjectId, Long>> visitor) {
    String after = "";
    do {
      ObjectStorage.ListedPage page = storage.list(start, after);
      Map<ObjectId, Long> sizes = new LinkedHashMap<>();
      for (ObjectStorage.Listed each : page.objects()) {
        Matcher name = NAME.matcher(each.key().substring(prefix.length()));
        if (name.matches()) {
          sizes.put(
              new ObjectId(Long.parseLong(name.group(1), 16), Long.parseLong(name.group(2), 16)),
              each.sizeBytes());
        }
      }
      visitor.accept(sizes);
      after = page.next();
    } while (!after.isEmpty());
  }

  private String markerKey() {
    return prefix + "marker";
  }
}
