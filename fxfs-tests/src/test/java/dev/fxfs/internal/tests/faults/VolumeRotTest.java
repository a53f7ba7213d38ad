package dev.fxfs.internal.tests.faults;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.VolumeSpec;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Flips bits under a compressed volume, its snapshot, and a volume made from that. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class VolumeRotTest {
  private static final byte[] PASSPHRASE = {'p'};

  /** In a header, and in what follows it. */
  private static final int[] OFFSETS = {9, 100};

  @ParameterizedTest(name = "encrypted: {0}")
  @ValueSource(booleans = {false, true})
  void aFlippedBitIsHarmlessOrReportedAndARepairLeavesNoOtherBytes(boolean encrypted) {
    SimulatedDevice image = populate(encrypted);
    List<Mount.Reading> whole = readAll(new Mount(image.readOnlyView(), Mount.EAGER));
    assertThat(whole).allMatch(one -> one.failures().isEmpty() && !one.files().isEmpty());
    int harmful = 0;
    for (long block : image.writtenBlocks()) {
      for (int offset : OFFSETS) {
        SimulatedDevice device = image.copy();
        device.flipBit(block * BLOCK_BYTES + offset, 2);
        try {
          harmful += isHarmful(device, whole) ? 1 : 0;
          assertRepairs(device, whole);
        } catch (AssertionError | RuntimeException e) {
          throw new AssertionError("byte " + offset + " of block " + block + ": " + e, e);
        }
      }
    }
    assertThat(harmful).isGreaterThan(20);
  }

  private static SimulatedDevice populate(boolean encrypted) {
    SimulatedDevice device = Mount.format(16);
    Options options =
        Mount.EAGER.withRandom(new SplittableRandom(6)).withKeyCost(new WrappedKey.Cost(8, 1));
    try (Mount mount = new Mount(device, options)) {
      VolumeAdmin admin = mount.engine().volumeAdmin();
      WrappedKey key = encrypted ? admin.newKey(PASSPHRASE) : null;
      admin.create(new VolumeSpec("v", Compression.LZ4, new Limit(1 << 30, Limit.NONE), key, 0, 0));
      Mount volume = mount.of("v", null, PASSPHRASE);
      for (int i = 0; i < 9; i++) {
        byte[] text = ("line " + i + "\n").repeat(12_000).getBytes(UTF_8);
        volume.put("/" + i, i % 3 == 0 ? text : Mount.noise(i % 3 == 1 ? 5000 : 1000, i));
      }
      mount.engine().snapshotAdmin().create("v", "s");
      admin.createFrom("v", "s", "fork", Compression.LZ4, Limit.UNLIMITED);
      volume.unlink("/0");
      volume.unlink("/1");
      volume.write("/3", 100, Mount.noise(5000, 9));
      mount.of("fork", null, PASSPHRASE).write("/4", 100, Mount.noise(100, 10));
      mount.engine().compact();
      volume.put("/last", Mount.noise(5000, 11));
    }
    return device;
  }

  private static boolean isHarmful(SimulatedDevice device, List<Mount.Reading> whole) {
    boolean reported = !Mount.fsck(device.readOnlyView()).findings().isEmpty();
    List<Mount.Reading> readings;
    try {
      Mount mount = new Mount(device.readOnlyView(), Mount.EAGER);
      assertThat(!mount.scrub().isEmpty()).as("scrub agrees with fsck").isEqualTo(reported);
      readings = readAll(mount);
    } catch (FxfsException e) {
      assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.CORRUPT);
      assertThat(reported).as("fsck knows that %s", e.getMessage()).isTrue();
      return true;
    }
    assertNoOtherBytes(readings, whole);
    boolean harmful = !readings.equals(whole);
    assertThat(reported || !harmful).as("fsck knows of the harm").isTrue();
    return harmful;
  }

  /** One bit of metadata can be mended, so no file goes missing. */
  private static void assertRepairs(SimulatedDevice device, List<Mount.Reading> whole) {
    Fsck.repair(device, Fsck.Options.defaults());
    assertThat(Mount.fsck(device).findings()).allMatch(finding -> finding.is(Defect.BAD_DATA));
    try (Mount mount = new Mount(device, Mount.EAGER)) {
      assertNoOtherBytes(readAll(mount), whole);
    }
  }

  private static void assertNoOtherBytes(List<Mount.Reading> readings, List<Mount.Reading> whole) {
    for (int i = 0; i < whole.size(); i++) {
      Mount.Reading reading = readings.get(i);
      assertThat(whole.get(i).files().keySet()).containsAll(reading.files().keySet());
      whole
          .get(i)
          .files()
          .forEach(
              (path, expected) -> {
                ByteBuffer found = reading.files().get(path);
                if (found == null) {
                  assertThat(reading.failures().keySet()).containsAnyOf("/", path);
                } else {
                  assertThat(found).as(path).isEqualTo(expected);
                }
              });
    }
  }

  private static List<Mount.Reading> readAll(Mount mount) {
    return List.of(
        mount.of("v", null, PASSPHRASE).readAll(),
        mount.of("v", "s", PASSPHRASE).readAll(),
        mount.of("fork", null, PASSPHRASE).readAll());
  }
}
