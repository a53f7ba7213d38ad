package dev.fxfs.internal.tests.faults;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.ExtensibleDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.volume.Volume;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

/** The engine enlarges its device when it is full. */
class DeviceGrowthTest {
  private static final int MIB = 1 << 20;
  private static final long MAX_BYTES = 256 * MIB;

  /** The start of a larger device. */
  private static final class Extensible implements ExtensibleDevice {
    private final BlockDevice whole;
    private final AtomicLong sizeBytes;
    private boolean refuses;

    Extensible(BlockDevice whole, long sizeBytes) {
      this.whole = whole;
      this.sizeBytes = new AtomicLong(sizeBytes);
    }

    @Override
    public void extendTo(long newSizeBytes) {
      if (refuses) {
        throw new FxfsException(ErrorCode.IO, "File too large");
      }
      sizeBytes.accumulateAndGet(newSizeBytes, Math::max);
    }

    @Override
    public void read(long offsetBytes, ByteBuffer into) {
      Objects.checkFromIndexSize(offsetBytes, into.remaining(), sizeBytes());
      whole.read(offsetBytes, into);
    }

    @Override
    public void write(long offsetBytes, ByteBuffer from) {
      Objects.checkFromIndexSize(offsetBytes, from.remaining(), sizeBytes());
      whole.write(offsetBytes, from);
    }

    @Override
    public void flush() {
      whole.flush();
    }

    @Override
    public long sizeBytes() {
      return sizeBytes.get();
    }

    @Override
    public long hostFreeBytes() {
      return MAX_BYTES;
    }

    @Override
    public boolean isImage() {
      return true;
    }

    @Override
    public boolean isBlockDevice() {
      return false;
    }

    @Override
    public boolean isReadOnly() {
      return false;
    }

    @Override
    public void refreshSize() {}

    @Override
    public void close() {}
  }

  private static Extensible formatted(BlockDevice whole, long sizeBytes) {
    Extensible device = new Extensible(whole, sizeBytes);
    Mount.format(device);
    return device;
  }

  private static Mount growing(Extensible device) {
    Mount mount = new Mount(device, Mount.EAGER);
    mount.engine().growOnDemand(device, MAX_BYTES);
    return mount;
  }

  @Test
  void aPowerCutAtAnyWriteOfAGrowthLeavesTheFilesAndACleanImage() {
    SimulatedDevice whole = new SimulatedDevice(MAX_BYTES);
    // The step from here changes the size of the failure domains, and adds the end slots.
    Extensible device = formatted(whole, 56 * MIB);
    List<Extensible> crashed = new ArrayList<>();
    SplittableRandom random = new SplittableRandom(1);
    try (Mount mount = growing(device)) {
      mount.put("/kept", Mount.noise(9000, 0));
      mount.create("/ballast", FileType.REGULAR);
      mount
          .vfs()
          .reserve(mount.id("/ballast"), 0, mount.engine().info().availableBytes() - MIB, false);
      mount.engine().sync();
      assertThat(device.sizeBytes()).isEqualTo(56 * MIB);
      whole.observe(
          (access, offsetBytes, lengthBytes) -> {
            if (access != SimulatedDevice.Access.READ) {
              crashed.add(new Extensible(whole.afterPowerCut(random), device.sizeBytes()));
            }
          });
      mount.put("/more", Mount.noise(3 * MIB, 1));
    }
    assertThat(crashed).extracting(Extensible::sizeBytes).containsOnly(56L * MIB, 72L * MIB);
    for (Extensible left : crashed) {
      try (Mount mount = growing(left)) {
        assertThat(mount.read("/kept", 0, 9000).array()).isEqualTo(Mount.noise(9000, 0));
        mount.put("/again", Mount.noise(2 * MIB, 2));
      }
      Mount.assertClean(left);
    }
  }

  @Test
  void aLargeReservationGrowsItInStepsAndReplicationSnapshotsStay() {
    Extensible device = formatted(new SimulatedDevice(MAX_BYTES), 16 * MIB);
    try (Mount mount = growing(device)) {
      Volume volume = mount.engine().volume(Engine.DEFAULT_VOLUME);
      mount.put("/old", Mount.noise(6 * MIB, 0));
      mount.engine().snapshotAdmin().createForReplication(volume.tree().id(), "a replica");
      mount.unlink("/old");
      mount.create("/large", FileType.REGULAR);
      long id = mount.id("/large");
      assertThat(Mount.failure(() -> mount.vfs().reserve(id, 0, 2 * MAX_BYTES, false)).code())
          .isEqualTo(ErrorCode.NO_SPACE);
      assertThat(device.sizeBytes()).isEqualTo(16 * MIB);

      mount.vfs().reserve(id, 0, 120 * MIB, false);
      assertThat(device.sizeBytes()).isBetween(126L * MIB, 180L * MIB);
      assertThat(volume.lineage().replicationSnapshots()).hasSize(1);
    }
    Mount.assertClean(device);
  }

  @Test
  void aSnapshotOrAVolumeGrowsAFullImageOnceItsHostLetsIt() {
    Extensible device = formatted(new SimulatedDevice(MAX_BYTES), 16 * MIB);
    device.refuses = true;
    try (Mount mount = growing(device)) {
      fill(mount);
      Runnable snapshot = () -> mount.engine().snapshotAdmin().create(Engine.DEFAULT_VOLUME, "day");
      assertThat(Mount.failure(snapshot::run).code()).isEqualTo(ErrorCode.NO_SPACE);
      device.refuses = false;
      snapshot.run();
      assertThat(device.sizeBytes()).isEqualTo(32 * MIB);
    }
    Mount.assertClean(device);
  }

  @Test
  void aFullHostDoesNotMakeItGrow() {
    HostedImage host = new HostedImage(MAX_BYTES);
    Extensible device = formatted(host, 32 * MIB);
    try (Mount mount = growing(device)) {
      host.leaveFree(4 * MIB);
      assertThat(fill(mount)).hasMessageContaining("the disk that holds the image is full");
      assertThat(device.sizeBytes()).isEqualTo(32 * MIB);
    }
  }

  @CanIgnoreReturnValue
  private static FxfsException fill(Mount mount) {
    mount.create("/full", FileType.REGULAR);
    return Mount.failure(
        () -> {
          for (int at = 0; at < MAX_BYTES; at += 4096) {
            mount.write("/full", at, Mount.noise(4096, at));
          }
        });
  }
}
