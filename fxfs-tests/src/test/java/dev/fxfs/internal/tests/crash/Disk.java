package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Setup;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import java.util.function.Consumer;

/** The file systems that runs start from. Each has an empty directory for each writer. */
@SuppressWarnings("ImmutableEnumChecker") // The image is only ever copied.
enum Disk {
  ROOMY(64 << 20, Ballast.NONE, image -> {}),

  /** So full that freed blocks are soon used again, and writes are refused. */
  TIGHT(Engine.MIN_DEVICE_BYTES, Ballast.SOLID, image -> {}),
  /** An image, which reuses the lowest free blocks as soon as a checkpoint allows. */
  IMAGE(64 << 20, Ballast.NONE, SimulatedDevice::becomeImage),
  TIGHT_IMAGE(Engine.MIN_DEVICE_BYTES, Ballast.SOLID, SimulatedDevice::becomeImage),
  COMPRESSED(64 << 20, Ballast.NONE, image -> Fixture.addVolume(image, /* encrypted= */ false)),
  ENCRYPTED(64 << 20, Ballast.NONE, image -> Fixture.addVolume(image, /* encrypted= */ true)),

  /** Compressed, and its free space lies in short runs, so that one write takes many extents. */
  AGED(
      Engine.MIN_DEVICE_BYTES,
      Ballast.RIDDLED,
      image -> Fixture.addVolume(image, /* encrypted= */ false));

  private enum Ballast {
    NONE,
    SOLID,
    RIDDLED
  }

  static final int MAX_WRITERS = 4;

  private static final long SPARE_BYTES = 4 << 20;
  private static final long AVAILABLE_WHEN_TIGHT_BYTES = 768 << 10;

  private final boolean nearlyFull;
  private final SimulatedDevice image;
  private final long inodes;

  Disk(long sizeBytes, Ballast ballast, Consumer<SimulatedDevice> prepare) {
    nearlyFull = ballast != Ballast.NONE;
    image = Fixture.format(sizeBytes, SPARE_BYTES);
    prepare.accept(image);
    try (Fixture fixture = new Fixture(image, Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES), 0)) {
      Vfs vfs = fixture.vfs();
      Owner root = new Owner(0, 0);
      for (int writer = 0; writer < MAX_WRITERS; writer++) {
        vfs.create(Vfs.ROOT, homeOf(writer), FileType.DIRECTORY, 0755, 0, root);
      }
      if (nearlyFull) {
        long id = vfs.create(Vfs.ROOT, Name.of("ballast"), FileType.REGULAR, 0644, 0, root).id();
        byte[] noise = noise((int) (vfs.space().freeBytes() - AVAILABLE_WHEN_TIGHT_BYTES));
        vfs.write(id, 0, ByteBuffer.wrap(noise));
        if (ballast == Ballast.RIDDLED) {
          riddle(vfs, id, noise.length / BlockDevice.BLOCK_BYTES);
        }
      }
      inodes = vfs.space().usedInodes();
    }
    if (ballast == Ballast.RIDDLED) {
      try (Fixture fixture =
          new Fixture(image, Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES), 1)) {
        sweepIntoTheGaps(fixture, noise(256 << 10));
      }
    }
  }

  /** Frees all but lone blocks, which are on the whole less than a unit of compression apart. */
  private static void riddle(Vfs vfs, long id, long blockCount) {
    SplittableRandom random = new SplittableRandom(2);
    for (long block = 1; block < blockCount; ) {
      long freed = random.nextInt(1, Extent.UNIT_BLOCKS + 4);
      vfs.punchHole(id, block * BlockDevice.BLOCK_BYTES, freed * BlockDevice.BLOCK_BYTES);
      block += freed + 1;
    }
  }

  /** The allocator sweeps the device, and has yet to come round to what was freed. */
  private static void sweepIntoTheGaps(Fixture fixture, byte[] noise) {
    Vfs vfs = fixture.vfs();
    Name name = Name.of("scratch");
    long id = vfs.create(Vfs.ROOT, name, FileType.REGULAR, 0644, 0, new Owner(0, 0)).id();
    for (long swept = 0;
        swept < 2 * Engine.MIN_DEVICE_BYTES && extentCount(fixture, id) <= 4;
        swept += noise.length) {
      vfs.write(id, 0, ByteBuffer.wrap(noise));
    }
    vfs.unlink(Vfs.ROOT, name);
  }

  static byte[] noise(int sizeBytes) {
    byte[] noise = new byte[sizeBytes];
    new SplittableRandom(1).nextBytes(noise);
    return noise;
  }

  static int extentCount(Fixture fixture, long id) {
    return fixture.engine().volume(fixture.volumeName()).tree().extentsOf(id).size();
  }

  static Name homeOf(int writer) {
    return Name.of("home" + writer);
  }

  SimulatedDevice copy() {
    return image.copy();
  }

  boolean isNearlyFull() {
    return nearlyFull;
  }

  /** How many there are before any operation. */
  long inodes() {
    return inodes;
  }
}
