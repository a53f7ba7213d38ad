package dev.fxfs.internal.tests.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.engine.ScrubListener;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.volume.Volume;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;

/** An open file system, used by path, that may be failing or damaged. Thread-safe. */
public final class Mount implements AutoCloseable {
  /** Repeatable, and flushes after a few files. */
  public static final Options EAGER =
      Options.defaults().withBackground(false).withMemtableBytes(16 << 10);

  private static final Owner OWNER = new Owner(7, 7);
  private static final Clock CLOCK = Clock.fixed(Instant.EPOCH, ZoneOffset.UTC);

  private final Engine engine;
  private final Vfs vfs;

  /** What could be read, by path, and why the rest could not. A directory holds no bytes. */
  record Reading(Map<String, ByteBuffer> files, Map<String, FxfsException> failures) {}

  public Mount(BlockDevice device, Options options) {
    engine = Engine.open(device, options);
    vfs = serve(engine.volume(Engine.DEFAULT_VOLUME));
  }

  private Mount(Engine engine, Volume volume) {
    this.engine = engine;
    vfs = serve(volume);
  }

  /** Another volume or a snapshot of the same file system, in use until either is closed. */
  Mount of(String volume, String snapshot, byte[] passphrase) {
    return new Mount(engine, engine.volumes().use(volume, snapshot, passphrase).volume());
  }

  public static SimulatedDevice format(int mebibytes) {
    SimulatedDevice device = new SimulatedDevice((long) mebibytes << 20);
    format(device);
    return device;
  }

  static void format(BlockDevice device) {
    Options options = EAGER.withRandom(new SplittableRandom(1)).withClock(CLOCK);
    Engine.format(device, new FormatOptions("", 0, 0), options);
  }

  public static byte[] noise(int length, long seed) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  static Report fsck(BlockDevice device) {
    return Fsck.check(device, Fsck.Options.defaults().withData(true));
  }

  public static void assertClean(BlockDevice device) {
    Report report = fsck(device);
    assertThat(report.isClean()).as("fsck: %s", report.findings()).isTrue();
  }

  static FxfsException failure(Runnable action) {
    FxfsException failure = catchThrowableOfType(FxfsException.class, action::run);
    assertThat(failure).as("the failure").isNotNull();
    return failure;
  }

  public Engine engine() {
    return engine;
  }

  public Vfs vfs() {
    return vfs;
  }

  long count(Counter counter) {
    return engine.info().counters().get(counter);
  }

  long id(String path) {
    if (path.isEmpty()) {
      return Vfs.ROOT;
    }
    Inode inode = vfs.lookup(parent(path), name(path));
    assertThat(inode).as(path).isNotNull();
    return released(inode);
  }

  public long create(String path, FileType type) {
    return released(vfs.create(parent(path), name(path), type, 0755, 0, OWNER));
  }

  public void put(String path, byte[] data) {
    assertThat(vfs.write(create(path, FileType.REGULAR), 0, ByteBuffer.wrap(data)))
        .isEqualTo(data.length);
  }

  int write(String path, long offset, byte[] data) {
    return vfs.write(id(path), offset, ByteBuffer.wrap(data));
  }

  ByteBuffer read(String path, long offset, int length) {
    ByteBuffer data = ByteBuffer.allocate(length);
    vfs.read(id(path), offset, data);
    return data.flip();
  }

  public void truncate(String path, long size) {
    vfs.setAttributes(id(path), AttributeChange.NONE.withSize(size));
  }

  public void rename(String from, String to) {
    vfs.rename(parent(from), name(from), parent(to), name(to), RenameMode.REPLACE);
  }

  public void unlink(String path) {
    vfs.unlink(parent(path), name(path));
  }

  /** Removes all that a directory holds. */
  void empty(long directory) {
    long cookie = 0;
    for (List<DirectoryEntry> entries = vfs.list(directory, cookie, 256);
        !entries.isEmpty();
        entries = vfs.list(directory, cookie, 256)) {
      for (DirectoryEntry entry : entries) {
        if (entry.type() == FileType.DIRECTORY) {
          empty(entry.inode());
          vfs.rmdir(directory, entry.name());
        } else {
          vfs.unlink(directory, entry.name());
        }
        cookie = entry.cookie();
      }
    }
  }

  /** Every file and directory, all of which must be readable. */
  Map<String, ByteBuffer> files() {
    Reading reading = readAll();
    assertThat(reading.failures()).isEmpty();
    return reading.files();
  }

  Reading readAll() {
    Reading reading = new Reading(new TreeMap<>(), new TreeMap<>());
    collect("", Vfs.ROOT, reading);
    return reading;
  }

  public List<ScrubFinding> scrub() {
    List<ScrubFinding> found = new ArrayList<>();
    engine.scrub(
        new ScrubListener() {
          @Override
          public void found(ScrubFinding damage) {
            found.add(damage);
          }

          @Override
          public void progressed(long bytes) {}
        });
    return found;
  }

  @Override
  public void close() {
    engine.close();
  }

  private void collect(String path, long id, Reading reading) {
    try {
      Inode inode = vfs.getAttributes(id);
      ByteBuffer data = ByteBuffer.allocate(inode.isDirectory() ? 0 : (int) inode.sizeBytes());
      if (inode.isDirectory()) {
        for (DirectoryEntry entry : vfs.list(id, 0, Integer.MAX_VALUE)) {
          collect(path + "/" + entry.name(), entry.inode(), reading);
        }
      } else {
        vfs.read(id, 0, data);
      }
      if (id != Vfs.ROOT) {
        reading.files().put(path, data.flip());
      }
    } catch (FxfsException e) {
      reading.failures().put(id == Vfs.ROOT ? "/" : path, e);
    }
  }

  private long released(Inode inode) {
    vfs.forget(inode.id(), 1);
    return inode.id();
  }

  private long parent(String path) {
    return id(path.substring(0, path.lastIndexOf('/')));
  }

  private static Vfs serve(Volume volume) {
    return new Vfs(new LocalBackend(volume, Duration.ZERO), CLOCK);
  }

  private static Name name(String path) {
    return Name.of(path.substring(path.lastIndexOf('/') + 1));
  }
}
