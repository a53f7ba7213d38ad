package dev.fxfs.internal.store.engine;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.node.Cloner;
import dev.fxfs.internal.store.volume.Volume;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** An engine without threads on a simulated device, whose files have ids but no names. */
public final class TestStore implements AutoCloseable {
  public static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private static final Options OPTIONS = Options.defaults().withBackground(false);

  private final SimulatedDevice device;
  private final Engine engine;

  /** Opens what the device holds. */
  public TestStore(SimulatedDevice device) {
    this.device = device;
    engine = Engine.open(device, OPTIONS);
  }

  /** A new file system of the smallest size. */
  public static SimulatedDevice formatted() {
    return formatted(Engine.MIN_DEVICE_BYTES);
  }

  public static SimulatedDevice formatted(long sizeBytes) {
    SimulatedDevice device = new SimulatedDevice(sizeBytes);
    Engine.format(device, new FormatOptions("", 0, 0), OPTIONS);
    return device;
  }

  public static byte[] noise(int length, long seed) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  public SimulatedDevice device() {
    return device;
  }

  public Engine engine() {
    return engine;
  }

  public Volume volume() {
    return engine.volume(Engine.DEFAULT_VOLUME);
  }

  /** Makes a file in one transaction. */
  public long create(byte[] bytes) {
    long id = volume().objects().newObjectId();
    write(id, bytes);
    return id;
  }

  /** Writes from the file's start, without gathering. */
  public void write(long id, byte[] bytes) {
    Volume volume = volume();
    volume
        .transactions()
        .run(
            transaction -> {
              transaction.lock(volume.tree(), id, true);
              ObjectRecord old = volume.objects().find(transaction, id);
              ObjectRecord record =
                  old == null ? ObjectRecord.empty(ObjectKind.FILE, Metadata.NONE) : old;
              volume
                  .objects()
                  .put(
                      transaction,
                      id,
                      old,
                      volume
                          .directContents()
                          .write(transaction, id, record, 0, ByteBuffer.wrap(bytes)));
            });
  }

  /** Makes a file that shares the blocks of another. */
  public long cloneOf(long source) {
    Volume volume = volume();
    long id = volume.objects().newObjectId();
    volume
        .transactions()
        .run(
            transaction -> {
              ObjectRecord record = volume.objects().get(transaction, source);
              Cloner.FilePosition from = new Cloner.FilePosition(source, record, 0);
              Cloner.FilePosition to =
                  new Cloner.FilePosition(
                      id, ObjectRecord.empty(ObjectKind.FILE, Metadata.NONE), 0);
              volume
                  .objects()
                  .put(
                      transaction,
                      id,
                      null,
                      volume.cloner().step(transaction, from, to, record.size()).record());
            });
    return id;
  }

  /** Null if there is no such file. */
  public byte[] read(long id) {
    Volume volume = volume();
    return volume
        .transactions()
        .call(
            transaction -> {
              ObjectRecord record = volume.objects().find(transaction, id);
              if (record == null) {
                return null;
              }
              ByteBuffer bytes = ByteBuffer.allocate((int) record.size());
              volume.contents().read(transaction, id, record, 0, bytes);
              return bytes.array();
            });
  }

  /** The device as it is before each write and flush of {@code work}, and after it. */
  public static List<SimulatedDevice> statesDuring(SimulatedDevice device, Runnable work) {
    List<SimulatedDevice> states = new ArrayList<>();
    device.observe(
        (access, offsetBytes, lengthBytes) -> {
          if (access != SimulatedDevice.Access.READ) {
            states.add(device.copy());
          }
        });
    work.run();
    device.observe(null);
    states.add(device.copy());
    return states;
  }

  @Override
  public void close() {
    assertThat(engine.info().readOnlyReason()).isNull();
    engine.close();
  }
}
