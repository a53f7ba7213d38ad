package dev.fxfs.internal.replica;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.portable.Loss;
import java.nio.ByteBuffer;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Restores that go on past damage: each file is whole, or fails, or is gone, and that is said. */
class RescueTest {
  private final KvStore store = new MemoryCluster().open("a");
  private final List<Loss> losses = new ArrayList<>();
  private final List<Finding> findings = new ArrayList<>();

  @ParameterizedTest
  @ValueSource(strings = {"plain", "compressed", "encrypted"})
  void noLostLeafOrDataPageLetsAFileReadWrong(String kind) {
    byte[] passphrase = kind.equals("encrypted") ? Image.PASSPHRASE : null;
    FormatOptions format =
        new FormatOptions(
            "", 1, 2, kind.equals("compressed") ? Compression.LZ4 : Compression.NONE, passphrase);
    Random random = new Random(kind.hashCode() + Long.getLong("fxfs.replica.seed", 0));
    try (Image image = new Image(Image.format(64, format))) {
      image
          .engine
          .volumeAdmin()
          .set(
              Image.VOLUME,
              kind.equals("compressed") ? Compression.LZ4 : Compression.NONE,
              new Limit(1L << 40, 9999));
      image.change(random, 150);
      for (int i = 0; i < 40; i++) {
        image.write("small" + i, 0, Image.noise(random.nextInt(2040) + 1, i));
      }
      for (int i = 0; i < 150; i++) {
        image.write("long", i * 65536L, Image.noise(10, i));
      }
      image.send(store);
      List<PageRef> leaves = Contents.pagesAt(store, 0);
      List<PageRef> data = Contents.pagesAt(store, -1);
      for (PageRef leaf : leaves) {
        assertRescues(image, List.of(leaf));
      }
      for (int round = 0; round < 3; round++) {
        assertRescues(
            image,
            Stream.concat(leaves.stream(), data.stream())
                .filter(page -> random.nextInt(3) == 0)
                .toList());
      }
    }
  }

  @Test
  void aLostDataPageCostsItsUnitAlone() {
    try (Image image = Image.empty()) {
      byte[] data = Image.noise(200_000, 1);
      image.write("f", 0, data);
      image.send(store);
      Contents.spoil(store, Contents.pagesAt(store, -1).get(1), false);
      try (Image rescued = rescue()) {
        long id = rescued.file("f");
        assertThat(losses).containsExactly(new Loss(0, id, "bytes 65536 to 131071 are lost"));
        assertFails(
            ErrorCode.CORRUPT, () -> rescued.vfs().read(id, 131071, ByteBuffer.allocate(1)));
        ByteBuffer rest = ByteBuffer.allocate(200_000 - 131072);
        rescued.vfs().read(id, 131072, rest);
        assertThat(rest.array()).isEqualTo(Arrays.copyOfRange(data, 131072, 200_000));
        rescued.remove("f");
        rescued.engine.runIdleWork();
        assertThat(rescued.takeOver(store).full()).isTrue();
      }
    }
  }

  @Test
  void aLostInnerNodeCostsNothingUnlessAChildIsLostToo() {
    try (Image image = Image.empty()) {
      VerificationTest.fillThreeLevels(image);
      image.send(store);
      try (Pin pin = new Pin(store, InstantSource.system())) {
        // The pages that this transfer replaces stay, and must not be taken for children.
        pin.renew();
        image.write("file1700", 0, new byte[9]);
        image.send(store);
      }
      List<PageRef> inner = Contents.pagesAt(store, 1);
      List<PageRef> leaves = Contents.pagesAt(store, 0);
      assertThat(assertRescues(image, Contents.pagesAt(store, 2))).isEqualTo(3500);
      assertThat(assertRescues(image, inner)).isEqualTo(3500);
      assertThat(losses).isEmpty();
      int whole =
          assertRescues(image, List.of(inner.get(inner.size() - 1), leaves.get(leaves.size() - 1)));
      assertThat(whole).isBetween(1750, 3499);
    }
  }

  /** Returns how many files are whole, under their names or in lost+found. */
  @CanIgnoreReturnValue
  private int assertRescues(Image image, List<PageRef> victims) {
    NavigableMap<byte[], byte[]> before = Contents.of(store);
    victims.forEach(page -> Contents.spoil(store, page, page.id() % 2 == 0));
    int whole = 0;
    try (Image rescued = rescue()) {
      for (DirectoryEntry entry : image.vfs().list(Vfs.ROOT, 0, 1_000_000)) {
        if (entry.type() != FileType.REGULAR) {
          continue;
        }
        long id = entry.inode();
        byte[] found = contents(rescued, id);
        if (found != null) {
          assertThat(Arrays.equals(found, contents(image, id)))
              .as("inode %d is whole", id)
              .isTrue();
          whole++;
        } else {
          boolean said =
              losses.stream().anyMatch(loss -> loss.objectId() == id || loss.objectId() == Vfs.ROOT)
                  || findings.stream().anyMatch(one -> one.message().contains("inode " + id + ","));
          assertThat(said).as("the loss of inode %d is named", id).isTrue();
        }
      }
    }
    for (PageRef page : victims) {
      byte[] key = ReplicaKey.PAGES.key(page.id());
      store.run(transaction -> transaction.put(key, before.get(key)));
    }
    return whole;
  }

  /** Null if the file is gone or cannot be read. */
  private static byte[] contents(Image image, long id) {
    try {
      ByteBuffer data = ByteBuffer.allocate((int) image.vfs().getAttributes(id).sizeBytes());
      image.vfs().read(id, 0, data);
      return data.array();
    } catch (FxfsException e) {
      return null;
    }
  }

  private Image rescue() {
    losses.clear();
    findings.clear();
    SimulatedDevice device =
        new SimulatedDevice(Replica.describe(store).deviceBytes() * 11 / 10 >> 20 << 20);
    Replica.rescue(
        store,
        device,
        Image.PLAIN,
        Image.QUIET,
        TransferProgress.NONE,
        (unfinished, volume, lost) -> {
          losses.addAll(lost);
          findings.addAll(Fsck.repair(unfinished, Fsck.Options.defaults()).findings());
        });
    SimulatedDevice durable = device.flushedOnly();
    assertThat(Fsck.check(durable, Fsck.Options.defaults()).findings()).isEmpty();
    return new Image(durable);
  }
}
