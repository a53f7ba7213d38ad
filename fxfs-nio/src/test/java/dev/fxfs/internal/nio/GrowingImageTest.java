package dev.fxfs.internal.nio;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.BlobStore;
import dev.fxfs.Image;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileStore;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

class GrowingImageTest extends OnImage {
  private static final int MIB = 1 << 20;

  private void reopen(Map<String, ?> options) throws IOException {
    fs.close();
    fs = open(options);
  }

  /** Returns how much fitted. */
  private long fill() throws IOException {
    byte[] piece = noise(MIB, 0);
    try (FileChannel channel = FileChannel.open(path("/full"), CREATE, WRITE)) {
      assertThatThrownBy(
              () -> {
                for (int i = 0; i < 200; i++) {
                  channel.write(ByteBuffer.wrap(piece));
                }
              })
          .isInstanceOf(FileSystemException.class);
      return channel.size();
    }
  }

  @Test
  void withoutMaxSizeOrUnderAQuotaAnImageKeepsItsSize() throws IOException {
    fill();
    Files.delete(path("/full"));
    reopen(Map.of("maxSize", Long.MAX_VALUE));
    // The host, and not the limit, bounds what can be promised.
    assertThat(Files.getFileStore(path("/")).getUsableSpace())
        .isBetween(IMAGE_BYTES, Files.getFileStore(folder).getTotalSpace());
    try (Image managed = Image.of(fs)) {
      managed.setVolumeLimit(Image.DEFAULT_VOLUME, 8 * MIB);
    }
    assertThat(Files.getFileStore(path("/")).getTotalSpace()).isEqualTo(8 * MIB);
    assertThat(fill()).isLessThanOrEqualTo(8 * MIB);
    assertThat(image).hasSize(IMAGE_BYTES);
  }

  @Test
  void itStopsAtItsLimitAndHoldsWhatItsFileStorePromised() throws IOException {
    long limit = 90 * MIB + 4096;
    reopen(Map.of("maxSize", limit + 100));
    FileStore store = Files.getFileStore(path("/"));
    long total = store.getTotalSpace();
    long usable = store.getUsableSpace();
    assertThat(image).hasSize(IMAGE_BYTES);
    assertThat(fill()).isBetween(usable - MIB, usable + 2 * MIB).isGreaterThan(75L * MIB);
    assertThat(image).hasSize(limit);
    assertThat(store.getTotalSpace()).isEqualTo(total);
    assertThat(store.getUsableSpace()).isLessThan(MIB);
    Files.delete(path("/full"));
    assertThat(store.getUsableSpace()).isGreaterThan(usable - MIB);
  }

  @Test
  void writersBlobsSnapshotsAndChecksAllGoOnWhileItGrows() throws Exception {
    reopen(Map.of("maxSize", Long.MAX_VALUE));
    int rounds = 60;
    List<Callable<Object>> jobs = new ArrayList<>();
    for (int writer = 0; writer < 4; writer++) {
      String name = "/w" + writer + "-";
      jobs.add(() -> writeFiles(name, rounds));
    }
    jobs.add(() -> putBlobs(rounds));
    ExecutorService pool = Executors.newCachedThreadPool();
    try (Image managed = Image.of(fs)) {
      List<Future<Object>> running = jobs.stream().map(pool::submit).toList();
      do {
        managed.createSnapshot(Image.DEFAULT_VOLUME);
        assertThat(managed.check()).isEmpty();
      } while (!running.stream().allMatch(Future::isDone));
      for (Future<Object> job : running) {
        job.get();
      }
    } finally {
      pool.shutdown();
    }
    reopen(Map.of("readOnly", true));
    for (int i = 0; i < rounds; i++) {
      assertThat(path("/w" + i % 4 + "-" + i)).hasBinaryContent(noise(300_000 + i, i));
      assertThat(BlobStore.of(fs).get(keyOf(i))).hasBinaryContent(noise(400_000, i));
    }
    try (Image managed = Image.of(fs)) {
      assertThat(managed.check()).isEmpty();
      assertThat(managed.scrub()).isEmpty();
      Map<String, Object> info = managed.info();
      assertThat(info).containsEntry("protection.metadataProtected", true);
      // Threads that find it full together take one step, and not one each.
      long used = (Long) info.get("dataBytes") + (Long) info.get("metadataBytes");
      assertThat(Files.size(image))
          .isBetween(used, used * 7 / 4)
          .isEqualTo(info.get("deviceBytes"));
    }
  }

  private Object writeFiles(String prefix, int count) throws IOException {
    for (int i = 0; i < count; i++) {
      Files.write(path(prefix + i), noise(300_000 + i, i));
    }
    return prefix;
  }

  private Object putBlobs(int count) throws IOException {
    for (int i = 0; i < count; i++) {
      BlobStore.of(fs).put(keyOf(i), new ByteArrayInputStream(noise(400_000, i)));
    }
    return count;
  }

  private static String keyOf(int number) {
    return "%040x".formatted(number);
  }

  @Test
  void itNeverGrowsOverOtherDataInItsFile() throws IOException {
    fs.close();
    Files.write(image, noise(8192, 1), APPEND);
    assertThatThrownBy(() -> open(Map.of("maxSize", 64 * MIB)))
        .hasMessageContaining("other data follows");
    assertThatThrownBy(() -> open(Map.of("maxSize", 64 * MIB, "readOnly", true)))
        .isInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(() -> open(Map.of("maxSize", MIB, "createSize", 64 * MIB)))
        .isInstanceOf(IllegalArgumentException.class);
    fs = open(Map.of());
    assertThat(image).hasSize(IMAGE_BYTES + 8192);
  }
}
