package dev.fxfs.internal.tests.golden;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The flags of {@code chattr}. Each file is named for the one that it has. */
class GoldenFlagsTest {
  @ParameterizedTest
  @CsvSource({
    "flags-layers, d1265c1b5d09a2a12ad8fd4c4278389496f644bba0c62b01420476a51a879df0",
    "flags-journal, a43db5df5439f29f1bae2ac3c476aec9f792b7a8b622027d442a9fa9ddb39e27"
  })
  void theyReadAsTheyWereWritten(String name, String sha256) {
    assertThat(Golden.sha256(Golden.bytes(name + ".img.gz"))).isEqualTo(sha256);
    SimulatedDevice device = Golden.image(name);
    Golden.assertClean(device);
    try (Engine engine = Golden.open(device)) {
      Vfs vfs = Listing.vfsOf(engine.volume(Engine.DEFAULT_VOLUME));
      for (String flag : List.of("OVERWRITE", "IMMUTABLE", "APPEND_ONLY", "NO_DUMP", "NO_ATIME")) {
        assertThat(vfs.lookup(Vfs.ROOT, Name.of(flag)).flags())
            .containsExactly(InodeFlag.valueOf(flag));
      }
    }
  }
}
