package dev.fxfs.internal.tests.golden;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Superblocks;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The required feature 1: how a device gets it, and the journal that it allows. */
class GoldenFeatureTest {
  static List<String> images() {
    return Golden.IMAGES;
  }

  @ParameterizedTest
  @MethodSource("images")
  void aWritableOpenSetsItInBothSuperblocksBeforeAnyOtherWrite(String name) {
    SimulatedDevice device = Golden.image(name);
    assertThat(new Superblocks(device).read().slots()).noneMatch(Superblocks.Slot::hasAllFeatures);
    List<SimulatedDevice> beforeWrites = new ArrayList<>();
    device.observe(
        (access, offset, length) -> {
          if (access == SimulatedDevice.Access.WRITE && beforeWrites.size() < 3) {
            beforeWrites.add(device.flushedOnly());
          }
        });

    try (Engine engine = Golden.open(device)) {
      engine.compact();
    }

    assertThat(new Superblocks(beforeWrites.get(2)).read().slots())
        .allMatch(Superblocks.Slot::hasAllFeatures);
    for (SimulatedDevice crashed : beforeWrites) {
      try (Engine engine = Golden.open(crashed)) {
        assertThat(Listing.of(engine)).isEqualTo(Golden.listing(name));
      }
    }
  }

  @Test
  void aTornBlockIsReadUpToItsLastInterimChecksum() {
    assertThat(Golden.sha256(Golden.bytes("torn-tail.img.gz")))
        .isEqualTo("d59eba0150bb773bdb71fbd9a41db2bd83ba444a92d9f0cdee1ea723a7c41040");
    SimulatedDevice device = Golden.image("torn-tail");
    Golden.assertClean(device);

    try (Engine engine = Golden.open(device)) {
      Vfs vfs = Listing.vfsOf(engine.volume(Engine.DEFAULT_VOLUME));
      Map<String, String> files = new TreeMap<>();
      for (DirectoryEntry entry : vfs.list(Vfs.ROOT, 0, 10)) {
        ByteBuffer contents = ByteBuffer.allocate(1000);
        vfs.read(entry.inode(), 0, contents);
        files.put(entry.name().toString(), UTF_8.decode(contents.flip()).toString());
      }
      assertThat(files).isEqualTo(Map.of("synced", "synced", "kept", "kept".repeat(100)));
      assertThat(engine.info().counters()).containsEntry(Counter.DROPPED_TRANSACTIONS, 1L);
    }
    Golden.assertClean(device);
  }
}
