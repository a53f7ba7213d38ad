package dev.fxfs.internal.nio;

import java.net.URI;
import java.nio.file.Path;

/** Where an image lies. Its {@code toString} is for messages. */
public sealed interface ImageLocation {
  URI toUri();

  /** The inverse of {@link #toUri}. */
  static ImageLocation of(URI uri) {
    return InMemory.SCHEME.equalsIgnoreCase(uri.getScheme())
        ? new InMemory(Long.parseLong(uri.getPath().substring(1)))
        : new OnHost(Path.of(uri));
  }

  /** An image file or a block device. */
  record OnHost(Path path) implements ImageLocation {
    @Override
    public URI toUri() {
      return path.toUri();
    }

    @Override
    public String toString() {
      return path.toString();
    }
  }

  /** The process numbers these images as it makes them. */
  record InMemory(long number) implements ImageLocation {
    private static final String SCHEME = "memory";

    @Override
    public URI toUri() {
      return URI.create(toString());
    }

    @Override
    public String toString() {
      return SCHEME + ":/" + number;
    }
  }
}
