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
 * last file system or {@link Image} on it is closed.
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
   * <p>The copy has every change up to the last {@link java.nio.channels.FileChannel#force} of any
   * file, and of the later ones the first few: none, some or all. The same calls of one thread and
   * the same seed give the same files, apart from their times.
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
