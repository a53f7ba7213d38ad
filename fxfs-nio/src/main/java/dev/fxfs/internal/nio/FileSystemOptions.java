package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Passphrase;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The options of {@code newFileSystem}, checked.
 *
 * @param createBytes the size of the image to make if there is none
 * @param maxBytes the size up to which the image grows by itself; null to leave that as it is
 * @param cacheBytes null for a size that fits the heap
 */
public record FileSystemOptions(
    @Nullable Long createBytes,
    @Nullable Long maxBytes,
    Compression compression,
    boolean readOnly,
    byte @Nullable [] passphrase,
    @Nullable Long cacheBytes) {
  static final List<String> KEYS =
      List.of(
          "createSize",
          "maxSize",
          "compress",
          "compression",
          "volume",
          "snapshot",
          "readOnly",
          "passphrase",
          "cacheSize");

  /** The options for opening an image that exists. */
  public static FileSystemOptions toOpen(boolean readOnly) {
    return new FileSystemOptions(null, null, Compression.NONE, readOnly, null, null);
  }

  /** The same bytes that the {@code fxfs} command derives from this passphrase. */
  public static byte[] bytesOf(char[] passphrase) {
    try {
      return Passphrase.canonical(new String(passphrase).getBytes(UTF_8));
    } catch (FxfsException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
  }

  /** Applies the options {@code volume} and {@code snapshot}, which override those of a URI. */
  static VolumeAddress addressOf(VolumeAddress address, Map<String, ?> options) {
    String volume = text(options, "volume");
    String snapshot = text(options, "snapshot");
    return new VolumeAddress(
        address.image(),
        volume == null ? address.volume() : volume,
        snapshot == null ? address.snapshot() : snapshot);
  }

  static FileSystemOptions of(VolumeAddress address, Map<String, ?> options) {
    for (Map.Entry<String, ?> option : options.entrySet()) {
      if (!KEYS.contains(option.getKey())) {
        throw new IllegalArgumentException(
            "there is no option " + option.getKey() + ", only " + String.join(", ", KEYS));
      }
      // Otherwise a passphrase that the caller failed to find would give an unencrypted image.
      if (option.getValue() == null) {
        throw new IllegalArgumentException("the option " + option.getKey() + " is null");
      }
    }
    Long createBytes = size(options, "createSize");
    boolean readOnly = flag(options, "readOnly") || address.snapshot() != null;
    if (createBytes != null && (readOnly || !address.volume().equals(Engine.DEFAULT_VOLUME))) {
      throw new IllegalArgumentException("createSize goes only with the default volume, writable");
    }
    Long maxBytes = size(options, "maxSize");
    if (maxBytes != null && readOnly) {
      throw new IllegalArgumentException("maxSize goes only with a volume that is writable");
    } else if (maxBytes != null && createBytes != null && maxBytes < createBytes) {
      throw new IllegalArgumentException("maxSize is less than createSize");
    }
    Compression compression = compression(options);
    if (compression.compresses() && createBytes == null) {
      String key = options.containsKey("compression") ? "compression" : "compress";
      throw new IllegalArgumentException(key + " goes only with createSize");
    }
    return new FileSystemOptions(
        createBytes,
        maxBytes,
        compression,
        readOnly,
        passphrase(options.get("passphrase")),
        size(options, "cacheSize"));
  }

  /** How a new image is formatted. */
  FormatOptions format() {
    Owner owner = ProcessOwner.find();
    return new FormatOptions("", owner.uid(), owner.gid(), compression, passphrase);
  }

  private static Compression compression(Map<String, ?> options) {
    String name = text(options, "compression");
    if (name == null) {
      return flag(options, "compress") ? Compression.LZ4 : Compression.NONE;
    } else if (options.containsKey("compress")) {
      throw new IllegalArgumentException("compress and compression exclude each other");
    }
    try {
      return Compression.parse(name);
    } catch (FxfsException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
  }

  private static byte @Nullable [] passphrase(@Nullable Object value) {
    if (value == null) {
      return null;
    } else if (value instanceof char[] chars) {
      return bytesOf(chars);
    } else if (value instanceof String text) {
      return bytesOf(text.toCharArray());
    }
    throw new IllegalArgumentException("passphrase must be a String or a char[]");
  }

  private static @Nullable String text(Map<String, ?> options, String key) {
    Object value = options.get(key);
    if (value != null && !(value instanceof String)) {
      throw new IllegalArgumentException(key + " must be a String");
    }
    return (String) value;
  }

  private static boolean flag(Map<String, ?> options, String key) {
    Object value = options.get(key);
    if (value != null && !value.toString().matches("true|false")) {
      throw new IllegalArgumentException(key + " must be true or false, not " + value);
    }
    return value != null && value.toString().equals("true");
  }

  private static @Nullable Long size(Map<String, ?> options, String key) {
    Object value = options.get(key);
    if (value != null
        && !(value instanceof Long number
            ? number >= 0
            : value.toString().matches("[0-9]{1,18}"))) {
      throw new IllegalArgumentException(key + " must be a whole number of bytes, not " + value);
    }
    return value == null ? null : Long.valueOf(value.toString());
  }
}
