package dev.fxfs.internal.tests.golden;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The required feature 4, and an image that no mount has written. */
class GoldenZstdTest {
  private static final String NUMBERS =
      IntStream.rangeClosed(1, 30000).mapToObj(n -> n + "\n").collect(Collectors.joining());

  @ParameterizedTest
  @CsvSource({
    "zstd-layers.img.gz, 96568b60eb5e2e13c03d0c68edd7d5f683707c37bbf5b9add91de4a9fb1d9faf",
    "zstd-built.img.gz, 46a2c239384563c93f0356d7b75eb08276f7e12809e0c760ef21abad9b129d46",
    "zstd-stream.gz, 563099b2efdaba411c1306173d64d738b6c4aec84bed505aabd3d280e862ab9a"
  })
  void theyAreAsTheyWereWritten(String file, String sha256) {
    assertThat(Golden.sha256(Golden.bytes(file))).isEqualTo(sha256);
  }

  @Test
  void aVolumeHoldsBothKindsAndAnEncryptedOneZstd() {
    SimulatedDevice device = Golden.image("zstd-layers");
    Golden.assertClean(device);
    try (Engine engine = Golden.open(device);
        VolumeLease vault = engine.volumes().use("vault", null, Golden.passphrase())) {
      assertHoldsBoth(engine.volume(Engine.DEFAULT_VOLUME));
      assertThat(vault.volume().record().compression()).isEqualTo(Compression.ZSTD);
      assertThat(read(vault.volume(), "zstd")).isEqualTo(NUMBERS);
    }
  }

  @Test
  void theStreamIsReceived() throws IOException {
    SimulatedDevice device = new SimulatedDevice(64 << 20);
    Engine.format(device, new FormatOptions("", 0, 0), Options.defaults());
    try (Engine engine = Golden.open(device);
        InputStream in = new BufferedInputStream(Golden.unzip("zstd-stream.gz"))) {
      new Receiver(() -> engine, Engine.DEFAULT_VOLUME, TransferListener.NONE)
          .receive(StreamReader.open(in), false);
      assertHoldsBoth(engine.volume(Engine.DEFAULT_VOLUME));
    }
  }

  @Test
  void theBuiltImageIsReadAndWritten() {
    SimulatedDevice device = Golden.image("zstd-built");
    Golden.assertClean(device);
    try (Engine engine = Golden.open(device)) {
      Volume volume = engine.volume(Engine.DEFAULT_VOLUME);
      assertThat(volume.record().compression()).hasToString("zstd:19");
      assertThat(read(volume, "dir", "numbers")).isEqualTo(NUMBERS);
      assertThat(read(volume, "link")).isEqualTo("small\n");
      Edit.make(engine, Engine.DEFAULT_VOLUME);
    }
    Golden.assertClean(device);
  }

  private static void assertHoldsBoth(Volume volume) {
    assertThat(volume.record().compression()).isEqualTo(Compression.LZ4);
    assertThat(volume.record().mayHoldZstd()).isTrue();
    assertThat(read(volume, "lz4")).isEqualTo(NUMBERS);
    assertThat(read(volume, "zstd")).isEqualTo(NUMBERS);
  }

  private static String read(Volume volume, String... path) {
    Vfs vfs = Listing.vfsOf(volume);
    long id = Vfs.ROOT;
    for (String name : path) {
      id = vfs.lookup(id, Name.of(name)).id();
    }
    ByteBuffer bytes = ByteBuffer.allocate((int) vfs.getAttributes(id).sizeBytes());
    vfs.read(id, 0, bytes);
    return new String(bytes.array(), US_ASCII);
  }
}
