package dev.fxfs.internal.bench.parts;

import dev.fxfs.BlobStore;
import dev.fxfs.internal.nio.FxfsProvider;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.Map;

/** The blobs of an image, through the public library with its defaults. */
final class FxfsBlobs implements BlobTarget {
  private final FileSystem fileSystem;
  private final BlobStore blobs;
  private final boolean hashes;
  private final byte[] chunk = new byte[CHUNK_BYTES];

  /** With {@code hashes}, the store derives each key from the content. */
  FxfsBlobs(Path folder, long imageBytes, boolean hashes) throws IOException {
    this.hashes = hashes;
    URI image = URI.create("fxfs:" + folder.resolve("image").toUri());
    fileSystem = new FxfsProvider().newFileSystem(image, Map.of("createSize", imageBytes));
    blobs = BlobStore.of(fileSystem);
  }

  @Override
  public Name write(Name name, InputStream content) throws IOException {
    return new Name(
        (hashes ? blobs.put(content) : blobs.put(name.key(), content)).key(), name.chunks());
  }

  @Override
  public void read(Name name, Reader reader) throws IOException {
    try (InputStream in = blobs.get(name.key())) {
      while (in.readNBytes(chunk, 0, CHUNK_BYTES) > 0) {
        reader.accept(chunk);
      }
    }
  }

  @Override
  public void unlink(Name name) throws IOException {
    blobs.delete(name.key());
  }

  @Override
  public void close() throws IOException {
    fileSystem.close();
  }
}
