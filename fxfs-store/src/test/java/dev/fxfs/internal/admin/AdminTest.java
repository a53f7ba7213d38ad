package dev.fxfs.internal.admin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.LayerLocation;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class AdminTest {
  private static final String VOLUME = Admin.DEFAULT_VOLUME;

  private FileDevice device;
  private Engine engine;
  private Admin admin;

  @BeforeEach
  void open(@TempDir Path directory) {
    device = FileDevice.create(directory.resolve("image"), 32 << 20);
    Engine.format(device, new FormatOptions("", 0, 0), Options.defaults());
    engine = Engine.open(device, Options.defaults());
    admin = new Admin(engine, () -> {});
  }

  @AfterEach
  void close() {
    engine.close();
    device.close();
  }

  @Test
  void aSettingThatIsNotGivenStays() {
    admin.createVolume("home", 8 << 20, Compression.LZ4, null, 0, 0);
    admin.setVolume("home", null, null, Admin.NO_LIMIT);
    VolumeSummary home = admin.volumes().get(1);
    assertThat(home.limitBytes()).isEqualTo(8 << 20);
    assertThat(home.compress()).isTrue();
    assertThat(home.bucketLimitBytes()).isNull();

    admin.setQuota("home", Admin.QuotaKind.GROUP, 7, 4096L, null);
    admin.setQuota("home", Admin.QuotaKind.GROUP, 7, null, 9L);
    assertThat(admin.quotas("home", null))
        .contains(new QuotaUsage("group", 7, null, 0, 4096L, 0, 9L));
  }

  @Test
  void aVolumeThatIsDamagedBeyondItsParityIsStillDescribed() {
    engine.compact();
    engine.close();
    engine = Engine.open(device, Options.defaults().withBackground(false).withCacheBytes(0));
    admin = new Admin(engine, () -> {});
    assertThat(admin.protection().metadataProtected()).isTrue();

    for (LayerLocation layer : LayerLocation.all(engine.volumes().forest())) {
      if (layer.treeId() == WellKnown.DEFAULT_VOLUME_TREE) {
        for (BlockRange range : Objects.requireNonNull(layer.find(device)).blocks()) {
          device.write(
              range.start() * BlockDevice.BLOCK_BYTES,
              ByteBuffer.allocate((int) range.count() * BlockDevice.BLOCK_BYTES));
        }
      }
    }
    assertThat(admin.protection().unprotectedReason())
        .contains("the volume default cannot be read");
    assertThat(admin.statistics().volumes()).hasSize(1);
  }

  @Test
  void aCloneNamesItsOriginAndInheritsItsCompression() {
    admin.setVolume(VOLUME, null, Compression.LZ4, null);
    admin.snapshots().create(VOLUME, "monday");
    admin.cloneVolume(VOLUME, "monday", "copy", Admin.NO_LIMIT, null);
    assertThat(admin.volumes().get(1).origin()).isEqualTo("default@monday");
    assertThat(admin.volumes().get(1).compress()).isTrue();
  }

  @Test
  void aTemporarySnapshotIsHiddenAndIsDeletedAlsoAfterAFailure() {
    RuntimeException failure = new IllegalStateException();
    assertThatThrownBy(
            () ->
                admin.withTemporarySnapshot(
                    VOLUME,
                    name -> {
                      assertThat(name).isNotNull();
                      assertThat(admin.snapshots().list(VOLUME, /* measure= */ false)).isEmpty();
                      assertThatThrownBy(() -> admin.snapshots().delete(VOLUME, List.of(name)))
                          .isInstanceOf(FxfsException.class);
                      assertThatThrownBy(() -> admin.snapshots().rollBack(VOLUME, name, true))
                          .isInstanceOf(FxfsException.class);
                      throw failure;
                    }))
        .isSameAs(failure);
    assertThat(engine.volume(VOLUME).lineage().snapshots()).isEmpty();
  }

  @Test
  void growingEnlargesTheImageAndShrinkingIsRefused() {
    assertThat(admin.grow(device, 48L << 20)).isEqualTo(new Admin.Growth(32 << 20, 48 << 20));
    assertThatThrownBy(() -> admin.grow(device, 32L << 20)).hasMessageContaining("cannot shrink");
    assertThat(device.sizeBytes()).isEqualTo(48 << 20);
  }

  @Test
  void longWorkEndsWhenItIsCancelled() {
    RuntimeException cancelled = new IllegalStateException();
    Admin cancelling =
        new Admin(
            engine,
            () -> {
              throw cancelled;
            });
    assertThatThrownBy(() -> cancelling.trim((offset, length) -> {})).isSameAs(cancelled);
  }
}
