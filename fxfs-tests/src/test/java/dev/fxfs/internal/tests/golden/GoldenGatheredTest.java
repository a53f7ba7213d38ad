package dev.fxfs.internal.tests.golden;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Gathered writes, and packed extents that are parts or start within a unit. */
class GoldenGatheredTest {
  @ParameterizedTest
  @CsvSource({
    "gathered-layers, 186bfac7474fb4b14107fb1ffc99458b74285a40c82f0c296ede0f4a4ae579aa",
    "gathered-journal, 1d8c4fa9a2ea2c97bece824a52ab5f79a854fe9b6ff6435b65783c47516e5518"
  })
  void theyReadAsTheyWereWritten(String name, String sha256) {
    assertThat(Golden.sha256(Golden.bytes(name + ".img.gz"))).isEqualTo(sha256);
    SimulatedDevice device = Golden.image(name);
    Golden.assertClean(device);

    try (Engine engine = Golden.open(device)) {
      for (String volume : List.of("default", "vault")) {
        try (VolumeLease lease = engine.volumes().use(volume, null, Golden.passphrase())) {
          Vfs vfs = Listing.vfsOf(lease.volume());
          assertThat(read(vfs, "log"))
              .isEqualTo("a".repeat(5000) + "b".repeat(100) + "c".repeat(200));
          assertThat(read(vfs, "packed"))
              .isEqualTo("d".repeat(8192) + "e".repeat(12_288) + "d".repeat(45_056));
        }
      }
    }
    Golden.assertClean(device);
  }

  private static String read(Vfs vfs, String name) {
    ByteBuffer contents = ByteBuffer.allocate(100_000);
    vfs.read(vfs.lookup(Vfs.ROOT, Name.of(name)).id(), 0, contents);
    return StandardCharsets.US_ASCII.decode(contents.flip()).toString();
  }
}
