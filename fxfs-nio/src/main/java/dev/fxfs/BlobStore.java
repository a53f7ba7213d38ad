package dev.fxfs;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BulkInput;
import dev.fxfs.internal.nio.BlobAccess;
import dev.fxfs.internal.store.blob.BlobInfo;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.FileSystem;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The large immutable blobs of a volume or a snapshot, which lie beside its files. Thread-safe.
 *
 * <pre>{@code
 * BlobStore blobs = BlobStore.of(fileSystem);
 * String key = blobs.put(new ByteArrayInputStream(content)).key();
 * try (InputStream in = blobs.get(key)) {
 *   in.transferTo(out);
 * }
 * }</pre>
 *
 * <p>Blobs are spread by their keys over 256 {@linkplain #buckets buckets}. Each has a {@linkplain
 * Image#setBucketLimit limit}, which also bounds a single blob.
 *
 * <p>A key of forty hex digits, in either case, is taken as it is, and any other text is hashed
 * into one. A change is atomic, and durable when its call returns. A missing key gives a {@link
 * java.nio.file.NoSuchFileException}, and any other refusal, such as a full bucket's, a {@link
 * java.nio.file.FileSystemException} with its reason. In a read-only file system a change throws
 * {@link java.nio.file.ReadOnlyFileSystemException}.
 */
public final class BlobStore {
  private final BlobAccess access;

  private BlobStore(BlobAccess access) {
    this.access = access;
  }

  /**
   * The blobs of the volume or snapshot that a file system shows. Closing that waits for the puts
   * under way, and later calls throw {@link java.nio.file.ClosedFileSystemException}.
   *
   * @throws java.nio.file.ProviderMismatchException if the file system is not one of an image
   */
  public static BlobStore of(FileSystem fileSystem) {
    return new BlobStore(new BlobAccess(fileSystem));
  }

  /**
   * Stores the rest of a stream, which stays open, under the first 160 bits of its SHA-256. Equal
   * content is stored once. It is refused if that key was chosen for other bytes.
   */
  public Blob put(InputStream content) throws IOException {
    return new Blob(access.change(blobs -> blobs.put(null, content)));
  }

  /**
   * Stores the rest of a stream, which stays open, in place of any blob with this key. After a
   * failure that blob is as it was. It is refused if other content was stored under this key as its
   * hash.
   *
   * @throws IllegalArgumentException if the key is empty
   */
  @CanIgnoreReturnValue
  public Blob put(String key, InputStream content) throws IOException {
    if (key.isEmpty()) {
      throw new IllegalArgumentException("a blob's key cannot be empty");
    }
    return new Blob(access.change(blobs -> blobs.put(BlobKey.parse(key), content)));
  }

  /** Streams a blob, for one thread. If it is replaced or deleted meanwhile, a read fails. */
  public InputStream get(String key) throws IOException {
    return get(key, 0, Long.MAX_VALUE);
  }

  /**
   * Streams a range of a blob, as {@link #get(String)} does the whole. The range is cut at the
   * blob's end, so one beyond it is empty.
   *
   * @throws IllegalArgumentException if the offset or the length, both in bytes, is negative
   */
  public InputStream get(String key, long offset, long length) throws IOException {
    if (offset < 0 || length < 0) {
      throw new IllegalArgumentException("an offset or a length cannot be negative");
    }
    InputStream range = access.read(blobs -> blobs.open(BlobKey.parse(key)).stream(offset, length));
    return new BulkInput() {
      @Override
      protected int readSome(byte[] into, int at, int count) throws IOException {
        return access.read(blobs -> range.read(into, at, count));
      }

      @Override
      public long skip(long count) throws IOException {
        return range.skip(count);
      }
    };
  }

  /** The blob with this key, if there is one. */
  public Optional<Blob> find(String key) throws IOException {
    return access.read(blobs -> Optional.ofNullable(blobs.find(BlobKey.parse(key))).map(Blob::new));
  }

  /** Deletes a blob that exists. */
  public void delete(String key) throws IOException {
    access.change(
        blobs -> {
          blobs.remove(BlobKey.parse(key));
          return true;
        });
  }

  /**
   * All blobs, in no set order. The stream is lazy, needs no closing, and fails with {@link
   * UncheckedIOException}. A blob that exists throughout appears exactly once.
   */
  public Stream<Blob> list() throws IOException {
    Iterator<BlobInfo> listing = access.read(Blobs::list);
    return Stream.iterate(next(listing), Optional::isPresent, last -> next(listing))
        .map(Optional::orElseThrow);
  }

  /** How full each of the 256 buckets is, in the order of their numbers. */
  public List<Bucket> buckets() throws IOException {
    return access.read(blobs -> blobs.stat().stream().map(Bucket::new).toList());
  }

  private Optional<Blob> next(Iterator<BlobInfo> listing) {
    try {
      return access.read(
          blobs -> listing.hasNext() ? Optional.of(new Blob(listing.next())) : Optional.empty());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
