package dev.fxfs;

import dev.fxfs.internal.nio.MemoryImages;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.util.Map;

/**
 * Makes images that lie on the heap, for tests, and cuts their power.
 *
 * <pre>{@code
 * try (FileSystem fs = MemoryImage.newFileSystem()) {
 *   save(fs.getPath("/orders"));
 *   for (long seed = 0; seed < 100; seed++) {
 *     try (FileSystem crashed = MemoryImage.afterPowerCut(fs, seed)) {
 *       verify(crashed.getPath("/orders"));
 *     }
 *   }
 * }
 * }</pre>
 *
 * <p>Such an image runs the same engine as one in a file, without its threads. It ends when the
 * last file system or {@link Image} on it is closed. Its URIs start with {@code
 * fxfs:memory:/NUMBER}, and open its other volumes and snapshots.
 */
public final class MemoryImage {
  private MemoryImage() {}

  /** Makes a sparse image of 4 GiB, and opens its default volume. */
  public static FileSystem newFileSystem() throws IOException {
    return newFileSystem(Map.of());
  }

  /**
   * The same with {@linkplain dev.fxfs options}. With {@code maxSize} and no {@code createSize},
   * the image starts at 16 MiB.
   *
   * @throws IllegalArgumentException for an option that does not go with a new image
   */
  public static FileSystem newFileSystem(Map<String, ?> options) throws IOException {
    return MemoryImages.create(options);
  }

  /**
   * Opens a copy of an image in memory, as a power cut at this moment could have left it. It shows
   * the same volume, with the same options. The original goes on unharmed, and other threads may be
   * using it.
   *
   * <p>To cut in the middle of an operation, call this from another thread or from a callback.
   *
   * <p>The copy has every change up to the last <em>sync</em>, and of the later ones the first few:
   * none, some or all. A sync is a {@link java.nio.channels.FileChannel#force} of any file, a write
   * with {@code SYNC} or {@code DSYNC}, the closing of a file system, a move from another volume or
   * provider, or a change through {@link Image} or {@link BlobStore}. Time does not count as one.
   * At most the last 4,096 changes or 64 MiB are lost.
   *
   * <p>A write of up to 1 MiB is kept whole or not at all, and never as zeros or old bytes. A
   * longer write may be kept in part, and so may a method that makes several calls, such as {@code
   * Files.write}.
   *
   * <p>The same calls of one thread and the same seed give the same files, apart from their times,
   * unless the image runs out of space. A default volume that is not encrypted also lists them in
   * the same order.
   *
   * <p>Changes are never reordered, since Fxfs does not do that. Most other file systems do, so a
   * program that passes here may still lack a {@code force} that it needs there.
   *
   * @throws IllegalArgumentException if the image is not in memory
   */
  public static FileSystem afterPowerCut(FileSystem fileSystem, long seed) throws IOException {
    return MemoryImages.afterPowerCut(fileSystem, seed);
  }
}
