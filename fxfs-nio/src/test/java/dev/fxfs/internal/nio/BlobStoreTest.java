package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.Blob;
import dev.fxfs.BlobStore;
import dev.fxfs.Bucket;
import dev.fxfs.Image;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.ProviderMismatchException;
import java.nio.file.ReadOnlyFileSystemException;
import java.util.Arrays;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;

class BlobStoreTest extends OnImage {
  @Test
  void aBlobComesBackWholeOrInPartUntilItIsDeleted() throws IOException {
    byte[] noise = new byte[(2 << 20) + 5];
    new Random(1).nextBytes(noise);
    BlobStore blobs = BlobStore.of(fs);
    Blob large = blobs.put(Files.newInputStream(Files.write(path("f"), noise)));
    Blob named = blobs.put("abc", text(""));
    assertThat(named.key()).isEqualTo("ba7816bf8f01cfea414140de5dae2223b00361a3");
    assertThat(large.size()).isEqualTo(noise.length);
    assertThat(blobs.list()).containsExactlyInAnyOrder(large, named);
    assertThat(blobs.buckets().stream().mapToLong(Bucket::usedBytes).sum()).isEqualTo(noise.length);
    assertThat(blobs.get(large.key()).readAllBytes()).isEqualTo(noise);
    assertThat(blobs.get(large.key(), 70_000, 9).readAllBytes())
        .isEqualTo(Arrays.copyOfRange(noise, 70_000, 70_009));
    assertThat(blobs.get("abc").read()).isEqualTo(-1);

    InputStream outdated = blobs.get(large.key());
    blobs.delete(large.key());
    assertThatThrownBy(outdated::read).isInstanceOf(NoSuchFileException.class);
    assertThatThrownBy(() -> blobs.delete(large.key())).isInstanceOf(NoSuchFileException.class);
    assertThat(blobs.find(large.key())).isEmpty();
    assertThat(blobs.find("abc")).contains(named);
  }

  @Test
  void aPutThatFailsLeavesTheOldBlob() throws IOException {
    BlobStore blobs = BlobStore.of(fs);
    blobs.put("k", text("old"));
    InputStream broken = InputStream.nullInputStream();
    broken.close();
    InputStream late = new SequenceInputStream(new ByteArrayInputStream(new byte[3 << 20]), broken);
    assertThatThrownBy(() -> blobs.put("k", late)).hasMessage("Stream closed");
    try (Image admin = Image.open(image)) {
      admin.setBucketLimit(Image.DEFAULT_VOLUME, 5);
    }
    assertThatThrownBy(() -> blobs.put("k", text("too long")))
        .isInstanceOf(FileSystemException.class)
        .hasMessageContaining("bucket");
    assertThat(blobs.get("k")).hasContent("old");
    assertThat(blobs.buckets())
        .filteredOn(bucket -> bucket.blobs() == 1)
        .extracting(Bucket::freeBytes)
        .containsExactly(2L);
    assertThat(blobs.buckets()).isEqualTo(blobs.buckets());
    assertThat(blobs.buckets().get(255).number()).isEqualTo(255);
    assertThatThrownBy(() -> blobs.put("", text("x"))).isInstanceOf(IllegalArgumentException.class);
  }

  @Test
  void itIsAsOpenAndAsWritableAsItsFileSystem() throws IOException {
    BlobStore blobs = BlobStore.of(fs);
    blobs.put("k", text("old"));
    try (Image admin = Image.open(image)) {
      admin.createSnapshot(Image.DEFAULT_VOLUME, "s");
    }
    blobs.put("k", text("new"));
    InputStream unread = blobs.get("k");
    fs.close();
    assertThatThrownBy(unread::read).isInstanceOf(ClosedFileSystemException.class);

    fs = open(Map.of("snapshot", "s"));
    assertThat(BlobStore.of(fs).get("k")).hasContent("old");
    assertThatThrownBy(() -> BlobStore.of(fs).delete("k"))
        .isInstanceOf(ReadOnlyFileSystemException.class);
    assertThatThrownBy(() -> BlobStore.of(FileSystems.getDefault()))
        .isInstanceOf(ProviderMismatchException.class);
  }

  private static InputStream text(String text) {
    return new ByteArrayInputStream(text.getBytes(UTF_8));
  }
}
