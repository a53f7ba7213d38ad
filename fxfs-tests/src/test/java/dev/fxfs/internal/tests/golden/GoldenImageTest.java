package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.store.engine.Engine;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Devices that the first release wrote open with all that was put into them. */
class GoldenImageTest {
  static List<String> images() {
    return Golden.IMAGES;
  }

  /** If this fails, restore the file. A new format adds files, and changes none. */
  @ParameterizedTest
  @CsvSource({
    "crashed.img.gz, 2a9f02e6112748a4b3a5d822be42c20f6720ec8a5329cf5ade890737b4fc9a39",
    "crashed.txt, 4f9583f0191949d7e552451ae6be066fddc4df68553ac67851fea54424cf563e",
    "layers.img.gz, cbc03796026687246f7c6c28d18c9ef113e124ad43fe50d0fe8481eb2247fb10",
    "layers.txt, 73339cdc7d52ce8d18e608171f3811c93d9bbc6a707dcfc842d895dc6111d047",
    "repaired.img.gz, e0afc971d5eec1953d51bd15708c43e3eddc8d847e3ff3553dd2e91ab65ecc60",
    "repaired.txt, cd9e18672a111c73d97677129b03faedc70fb6fe03e26d05c4b5da6c9641c6d5",
    "replica-encrypted.kv.gz, 4246b753f8da38041c7235e1904ab2cdb8bad788d904d9b5a7836d8ee20488f9",
    "replica-encrypted.txt, fa60c271cce9e9baa65de2870fb57abd3d8774ef3dd853c32bc9b58d58b8a341",
    "replica-plain.kv.gz, a6f79afb5c9aa5821c62d6869824f8538a679e5ac16ccf7b3d16d7f83ebe6d30",
    "replica-plain.txt, 7087af05489647d8b8133dc50ae37aa3153e6d84e330e95af4291af5948fb86a",
    "shared.kv.gz, 46c68fe28964e7bd9e953e27afd85ca730872e7db039a8e682d344358a30a2a4",
    "shared.txt, c91d5b1a9c69f16b97127f4165350bb4ccbfd853dc5f57367b26fe106589d85e"
  })
  void noGoldenFileHasChanged(String file, String sha256) {
    assertThat(Golden.sha256(Golden.bytes(file))).isEqualTo(sha256);
  }

  @ParameterizedTest
  @MethodSource("images")
  void itIsCleanAndReadsAsListed(String name) {
    SimulatedDevice device = Golden.image(name);
    Golden.assertClean(device);
    try (Engine engine = Golden.open(device.readOnlyView())) {
      assertThat(Listing.of(engine)).isEqualTo(Golden.listing(name));
    }
    assertThat(Fsck.repair(device, Fsck.Options.defaults()).repaired()).isFalse();
    assertThat(device.bytesWritten()).isZero();
  }

  @ParameterizedTest
  @MethodSource("images")
  void aWritableMountFinishesItsWorkAndGoesOn(String name) {
    SimulatedDevice device = Golden.image(name);
    List<String> changed;
    try (Engine engine = Golden.open(device)) {
      engine.compact();
      assertThat(Listing.of(engine)).isEqualTo(Golden.listing(name));
      engine.volumes().all().forEach(volume -> Edit.make(engine, volume.name()));
      changed = Listing.of(engine);
      engine.compact();
    }
    assertThat(Census.pendingWork(device)).isEmpty();
    Golden.assertClean(device);
    try (Engine engine = Golden.open(device.readOnlyView())) {
      assertThat(Listing.of(engine)).isEqualTo(changed);
    }
    assertThat(changed).filteredOn(line -> line.startsWith(Edit.PATH + " ")).isNotEmpty();
    assertThat(snapshotsIn(changed)).isEqualTo(snapshotsIn(Golden.listing(name))).isNotEmpty();
  }

  @Test
  void anOldSnapshotCanBeRolledBackToAndDeleted() {
    SimulatedDevice device = Golden.image("layers");
    try (Engine engine = Golden.open(device)) {
      engine.snapshotAdmin().rollback("default", "monday", false);
      engine.snapshotAdmin().delete("default", "monday");
      List<String> now = Listing.ofVolume(engine, "default");
      assertThat(now.subList(1, now.size()))
          .isEqualTo(Listing.sections(Golden.listing("layers"), "\\[default@monday.*"));
    }
    Golden.assertClean(device);
  }

  @Test
  void thePassphraseFromBeforeARekeyOpensNothing() {
    try (Engine engine = Golden.open(Golden.image("layers").readOnlyView())) {
      assertThat(engine.volumes().wrappedKeyOf(engine.volume("vault")).generation()).isEqualTo(2);
      assertFails(
          ErrorCode.ACCESS_DENIED,
          () -> engine.volumes().use("vault", null, "first".getBytes(UTF_8)));
    }
  }

  private static List<String> snapshotsIn(List<String> listing) {
    return Listing.sections(listing, "\\[.*@.*");
  }
}
