package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.VolumeSpec;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** A file system with several volumes. */
final class Rig implements AutoCloseable {
  static final String DEFAULT = Engine.DEFAULT_VOLUME;
  static final int KIB = 1024;
  static final int MIB = 1024 * KIB;
  static final byte[] PASSPHRASE = "correct horse".getBytes(StandardCharsets.UTF_8);

  private final SimulatedDevice device;
  private final Options options;
  private Engine engine;

  Rig(long sizeBytes) {
    this(sizeBytes, Options.defaults().withBackground(false));
  }

  Rig(long sizeBytes, Options options) {
    device = new SimulatedDevice(sizeBytes);
    this.options = options.withKeyCost(new WrappedKey.Cost(8, 1));
    Engine.format(device, new FormatOptions("", 0, 0), this.options);
    engine = Engine.open(device, this.options);
  }

  /** Mounts what a device holds. */
  Rig(SimulatedDevice device, Options options) {
    this.device = device;
    this.options = options.withKeyCost(new WrappedKey.Cost(8, 1));
    engine = Engine.open(device, this.options);
  }

  static byte[] noise(int length, long seed) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  /** Compresses to about a third. */
  static byte[] text(int length, long seed) {
    SplittableRandom random = new SplittableRandom(seed);
    StringBuilder text = new StringBuilder();
    while (text.length() < length) {
      text.append("static const int value_").append(random.nextInt(1000)).append(";\n");
    }
    return text.substring(0, length).getBytes(StandardCharsets.US_ASCII);
  }

  static void assertFails(ErrorCode code, Runnable call) {
    assertThatThrownBy(call::run)
        .isInstanceOfSatisfying(
            FxfsException.class, e -> assertThat(e.code()).as(e.getMessage()).isEqualTo(code));
  }

  SimulatedDevice device() {
    return device;
  }

  Engine engine() {
    return engine;
  }

  SnapshotAdmin snapshots() {
    return engine.snapshotAdmin();
  }

  VolumeAdmin volumes() {
    return engine.volumeAdmin();
  }

  void create(String name, boolean compress, boolean encrypt) {
    WrappedKey key = encrypt ? volumes().newKey(PASSPHRASE) : null;
    volumes()
        .create(
            new VolumeSpec(
                name, compress ? Compression.LZ4 : Compression.NONE, Limit.UNLIMITED, key, 0, 0));
  }

  Desk open(String volume) {
    return open(volume, null);
  }

  Desk open(String volume, String snapshot) {
    return new Desk(engine.volumes().use(volume, snapshot, PASSPHRASE));
  }

  /** The bytes of file data on the device, once all background work is done. */
  long dataBytes() {
    engine.runIdleWork();
    return engine.info().dataBytes();
  }

  /** The device as a kill would leave it, before each write of {@code command} and after it. */
  List<SimulatedDevice> statesDuring(Runnable command) {
    List<SimulatedDevice> states = new ArrayList<>();
    device.observe(
        (access, offsetBytes, lengthBytes) -> {
          if (access == SimulatedDevice.Access.WRITE) {
            states.add(device.copy());
          }
        });
    try {
      command.run();
    } finally {
      device.observe(null);
    }
    states.add(device.copy());
    return states;
  }

  void remount() {
    close();
    engine = Engine.open(device, options);
  }

  @Override
  public void close() {
    assertThat(engine.info().readOnlyReason()).isNull();
    engine.close();
  }
}
