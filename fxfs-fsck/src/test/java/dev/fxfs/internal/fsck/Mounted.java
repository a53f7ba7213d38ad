package dev.fxfs.internal.fsck;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;

/** A file system that is open, with its files reached by path. */
final class Mounted implements AutoCloseable {
  static final Options QUIET =
      Options.defaults().withBackground(false).withKeyCost(new WrappedKey.Cost(8, 1));

  /** Of every encrypted volume. A plain one ignores it. */
  static final byte[] PASSPHRASE = "secret".getBytes(UTF_8);

  private static final Owner OWNER = new Owner(7, 7);

  final Engine engine;
  final VolumeLease lease;
  final Volume volume;
  final Vfs vfs;

  Mounted(BlockDevice device) {
    this(device, QUIET);
  }

  Mounted(BlockDevice device, Options options) {
    this(Engine.open(device, options), Engine.DEFAULT_VOLUME, null);
  }

  Mounted(Engine engine, String volumeName, String snapshot) {
    this.engine = engine;
    lease = engine.volumes().use(volumeName, snapshot, PASSPHRASE);
    volume = lease.volume();
    vfs = new Vfs(new LocalBackend(volume, Duration.ZERO), Clock.systemUTC());
  }

  static SimulatedDevice format(int mebibytes) {
    return format(mebibytes, new FormatOptions("", 0, 0));
  }

  static SimulatedDevice format(int mebibytes, FormatOptions format) {
    SimulatedDevice device = new SimulatedDevice((long) mebibytes << 20);
    Engine.format(device, format, QUIET.withRandom(new SplittableRandom(1)));
    return device;
  }

  static byte[] random(int length, long seed) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  long id(String path) {
    long id = Vfs.ROOT;
    for (String name : path.split("/")) {
      if (!name.isEmpty()) {
        id = vfs.lookup(id, Name.of(name)).id();
        vfs.forget(id, 1);
      }
    }
    return id;
  }

  long parent(String path) {
    return id(path.substring(0, path.lastIndexOf('/')));
  }

  static Name name(String path) {
    return Name.of(path.substring(path.lastIndexOf('/') + 1));
  }

  long create(String path, FileType type) {
    long id = vfs.create(parent(path), name(path), type, 0755, 0, OWNER).id();
    vfs.forget(id, 1);
    return id;
  }

  void put(String path, byte[] data) {
    vfs.write(create(path, FileType.REGULAR), 0, ByteBuffer.wrap(data));
  }

  void symlink(String path, byte[] target) {
    vfs.forget(vfs.symlink(parent(path), name(path), target, OWNER).id(), 1);
  }

  void link(String from, String to) {
    vfs.forget(vfs.link(id(from), parent(to), name(to)).id(), 1);
  }

  void unlink(String path) {
    vfs.unlink(parent(path), name(path));
  }

  /** Work on one object that returns its new record. */
  interface Change {
    ObjectRecord apply(Transaction transaction, long id, ObjectRecord record);
  }

  /** Changes an object below the POSIX rules. */
  void change(String path, Change change) {
    long id = id(path);
    volume
        .transactions()
        .run(
            transaction -> {
              transaction.lock(volume.tree(), id, true);
              ObjectRecord old = volume.objects().get(transaction, id);
              volume.objects().put(transaction, id, old, change.apply(transaction, id, old));
            });
  }

  void reserve(String path, long from, long to) {
    change(path, (t, id, record) -> volume.holes().reserve(t, id, record, from, to).record());
  }

  void setXattr(String path, String name, byte[] value) {
    change(
        path, (t, id, record) -> volume.xattrs().put(t, id, record, name.getBytes(UTF_8), value));
  }

  List<Extent> extents(String path) {
    return volume.tree().extentsOf(id(path));
  }

  /** Each path with what it holds: a file's or link's bytes, and nothing for the others. */
  Map<String, ByteBuffer> contents() {
    Map<String, ByteBuffer> contents = new TreeMap<>();
    collect("", Vfs.ROOT, contents);
    return contents;
  }

  static Map<String, ByteBuffer> contentsOf(SimulatedDevice device) {
    try (Mounted mounted = new Mounted(device.readOnlyView())) {
      return mounted.contents();
    }
  }

  /** The contents of each volume, and of each snapshot under "volume@snapshot". */
  static Map<String, Map<String, ByteBuffer>> statesOf(SimulatedDevice device) {
    Map<String, Map<String, ByteBuffer>> states = new TreeMap<>();
    try (Engine engine = Engine.open(device.readOnlyView(), QUIET)) {
      for (Volume volume : engine.volumes().all()) {
        states.put(volume.name(), new Mounted(engine, volume.name(), null).contents());
        for (VolumeSnapshot snapshot : volume.lineage().snapshots()) {
          states.put(
              volume.name() + "@" + snapshot.name(),
              new Mounted(engine, volume.name(), snapshot.name()).contents());
        }
      }
    }
    return states;
  }

  void copy(String from, String to) {
    long source = id(from);
    long target = create(to, FileType.REGULAR);
    long size = vfs.getAttributes(source).sizeBytes();
    for (long done = 0; done < size; ) {
      done += vfs.copy(source, done, target, done, size - done);
    }
  }

  /** Removes all that is in a directory. */
  void empty(long directory) {
    for (DirectoryEntry entry : vfs.list(directory, 0, 1_000_000)) {
      if (entry.type() != FileType.DIRECTORY) {
        vfs.unlink(directory, entry.name());
      } else if (!entry.name().toString().matches("\\.\\.?")) {
        empty(entry.inode());
        vfs.rmdir(directory, entry.name());
      }
    }
  }

  @Override
  public void close() {
    engine.close();
  }

  private void collect(String path, long directory, Map<String, ByteBuffer> contents) {
    for (DirectoryEntry entry : vfs.list(directory, 0, 1_000_000)) {
      String child = path + "/" + entry.name();
      if (child.endsWith("/.") || child.endsWith("/..")) {
        continue;
      }
      ByteBuffer data = ByteBuffer.allocate(0);
      if (entry.type() == FileType.DIRECTORY) {
        collect(child, entry.inode(), contents);
      } else if (entry.type() == FileType.SYMLINK) {
        data = ByteBuffer.wrap(vfs.readLink(entry.inode()));
      } else if (entry.type() == FileType.REGULAR) {
        data = ByteBuffer.allocate((int) vfs.getAttributes(entry.inode()).sizeBytes());
        vfs.read(entry.inode(), 0, data);
        data.flip();
      }
      contents.put(child, data);
    }
  }
}
