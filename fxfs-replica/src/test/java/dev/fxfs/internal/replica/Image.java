package dev.fxfs.internal.replica;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.blob.BlobInfo;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.util.Arrays;
import java.util.Iterator;
import java.util.Map;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.TreeMap;

/** An open file system on a simulated device, with one directory of files and some blobs. */
final class Image implements AutoCloseable {
  static final Options QUIET =
      Options.defaults().withBackground(false).withKeyCost(new WrappedKey.Cost(8, 1));
  static final FormatOptions PLAIN = new FormatOptions("", 0, 0);
  static final byte[] PASSPHRASE = "secret".getBytes(UTF_8);
  static final String VOLUME = Engine.DEFAULT_VOLUME;
  private static final XattrName XATTR = XattrName.of("user.a");

  final SimulatedDevice device;
  final Engine engine;
  final String volume;
  private VolumeLease lease;
  private Vfs vfs;

  Image(SimulatedDevice device, String volume, Options options) {
    this.device = device;
    this.volume = volume;
    engine = Engine.open(device, options);
  }

  Image(SimulatedDevice device) {
    this(device, VOLUME, QUIET);
  }

  static SimulatedDevice format(int mebibytes, FormatOptions format) {
    SimulatedDevice device = new SimulatedDevice((long) mebibytes << 20);
    Engine.format(device, format, QUIET);
    return device;
  }

  static Image empty() {
    return new Image(format(128, PLAIN));
  }

  /** Restores into the least room that the replica asks for, and checks the result. */
  static Image restore(KvStore store, TransferProgress progress) {
    SimulatedDevice device = new SimulatedDevice(Replica.describe(store).deviceBytes());
    ReplicaInfo info = Replica.restore(store, device, PLAIN, QUIET, progress);
    SimulatedDevice durable = device.flushedOnly();
    assertThat(Fsck.check(durable, Fsck.Options.defaults().withData(true)))
        .matches(Report::isClean);
    return new Image(durable, info.volume(), QUIET);
  }

  static Map<String, String> restoredState(KvStore store) {
    try (Image image = restore(store, TransferProgress.NONE)) {
      return image.state();
    }
  }

  static byte[] noise(int length, long seed) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  SourceVolume origin() {
    return new SourceVolume(engine, volume, "here");
  }

  TransferResult send(KvStore store) {
    return new ReplicaSender(origin(), store).send(false, TransferProgress.NONE);
  }

  TransferResult takeOver(KvStore store) {
    return new ReplicaSender(origin(), store).send(true, TransferProgress.NONE);
  }

  int snapshotCount() {
    return engine.volume(volume).lineage().replicationSnapshots().size();
  }

  Vfs vfs() {
    if (vfs == null) {
      lease = engine.volumes().use(volume, null, PASSPHRASE);
      vfs = new Vfs(new LocalBackend(lease.volume(), Duration.ZERO), Clock.systemUTC());
    }
    return vfs;
  }

  /** Ends the use of the volume, as a rollback demands. */
  void unmount() {
    if (vfs != null) {
      lease.close();
      vfs = null;
    }
  }

  /** Creates it if need be. */
  long file(String name) {
    Inode found = vfs().lookup(Vfs.ROOT, Name.of(name));
    if (found == null) {
      found = vfs.create(Vfs.ROOT, Name.of(name), FileType.REGULAR, 0644, 0, new Owner(7, 8));
    }
    vfs.forget(found.id(), 1);
    return found.id();
  }

  void write(String name, long offset, byte[] data) {
    long id = file(name);
    for (ByteBuffer rest = ByteBuffer.wrap(data); rest.hasRemaining(); ) {
      vfs.write(id, offset + rest.position(), rest);
    }
  }

  void remove(String name) {
    file(name);
    vfs.unlink(Vfs.ROOT, Name.of(name));
  }

  /** Makes one change at random. */
  void change(Random random) {
    String name = "f" + random.nextInt(40);
    long offset = random.nextBoolean() ? 0 : random.nextInt(400_000);
    int length = 1 + random.nextInt(random.nextInt(4) == 0 ? 150_000 : 3000);
    long id = file(name);
    BlobKey key = BlobKey.parse("b" + random.nextInt(3));
    Blobs blobs = new Blobs(lease.volume());
    switch (random.nextInt(12)) {
      case 0, 1 -> remove(name);
      case 2 -> vfs.setAttributes(id, AttributeChange.NONE.withSize(offset).withUid(length));
      case 3 -> vfs.punchHole(id, offset, length);
      case 4 -> vfs.setXattr(id, XATTR, noise(length % 5000, length), XattrMode.ANY);
      case 5 -> write(name, offset, new byte[length]);
      case 6 -> {
        if (blobs.find(key) == null || random.nextBoolean()) {
          putBlob(blobs, key, noise(length, offset));
        } else {
          blobs.remove(key);
        }
      }
      default -> write(name, offset, noise(length, random.nextLong()));
    }
  }

  void change(Random random, int count) {
    for (int i = 0; i < count; i++) {
      change(random);
    }
  }

  /** All that a user can see, read through the POSIX rules and not as a sender reads it. */
  Map<String, String> state() {
    Map<String, String> state = new TreeMap<>();
    state.put("/", vfs().getAttributes(Vfs.ROOT).toString());
    for (DirectoryEntry entry : vfs.list(Vfs.ROOT, 0, 1_000_000)) {
      if (entry.type() == FileType.REGULAR) {
        Inode inode = vfs.getAttributes(entry.inode());
        ByteBuffer data = ByteBuffer.allocate((int) inode.sizeBytes());
        vfs.read(inode.id(), 0, data);
        int xattr = Arrays.hashCode(vfs.getXattr(inode.id(), XATTR));
        state.put("/" + entry.name(), inode + " " + hashOf(data) + " " + xattr);
      }
    }
    Blobs blobs = new Blobs(lease.volume());
    for (Iterator<BlobInfo> each = blobs.list(); each.hasNext(); ) {
      BlobInfo blob = each.next();
      ByteBuffer data = ByteBuffer.allocate((int) blob.size());
      blobs.open(blob.key()).read(0, data);
      state.put(blob.key().hex(), hashOf(data));
    }
    return state;
  }

  @Override
  public void close() {
    unmount();
    engine.close();
  }

  private static String hashOf(ByteBuffer data) {
    return Long.toHexString(Checksums.xxh3(data.array(), 0, data.capacity()));
  }

  private static void putBlob(Blobs blobs, BlobKey key, byte[] data) {
    try {
      blobs.put(key, new ByteArrayInputStream(data));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
