package dev.fxfs.internal.tests.fuzz;

import static dev.fxfs.internal.tests.fuzz.Target.succeeds;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.StreamWriter;
import dev.fxfs.internal.backup.TransferHeader;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.portable.PortableRecord;
import dev.fxfs.internal.store.portable.RecordReader;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.VolumeSettings;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tests.faults.Mount;
import dev.fxfs.internal.tests.model.Mirror;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * The input is a stream without its frames, for a volume that has snapshots and a clone. One byte
 * stands for each block of data, so that a changed record still meets its checksums.
 *
 * <pre>
 * | flags 1 | identity 8 | base's identity 8 | seconds | name, sized | settings, sized | records |
 * </pre>
 */
final class StreamTarget implements Target {
  private static final String VOLUME = Engine.DEFAULT_VOLUME;
  private static final String CLONE = "clone";
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int TAKES_OVER = 1;
  private static final int IS_FOR_A_NEW_VOLUME = 2;

  /** As many as a unit can have. */
  private static final int MAX_BLOCKS = 256;

  private final List<byte[]> seeds = new ArrayList<>();
  private final List<ByteBuffer> blocks = new ArrayList<>();
  private final SimulatedDevice destination = Mount.format(16);
  private final List<List<Mirror.Stored>> contents;
  private byte[] validSettings;

  StreamTarget() {
    Options options = Image.options(1).withClock(Clock.fixed(Instant.EPOCH, ZoneOffset.UTC));
    try (Mount source = new Mount(Mount.format(16), options);
        Engine copy = Engine.open(destination, options)) {
      fill(source);
      ReplicationSource volume = source.engine().source(VOLUME);
      validSettings = volume.settings().encode();
      receive(copy, inputOf(0, volume, null, "one"));
      receive(copy, inputOf(0, volume, "one", "two"));
      copy.volumeAdmin().createFrom(VOLUME, "one", CLONE, Compression.NONE, Limit.UNLIMITED);
      contents = contentsOf(copy);
      seeds.add(inputOf(0, volume, "two", "three"));
      seeds.add(inputOf(0, volume, "one", "three"));
      seeds.add(inputOf(0, volume, null, "three"));
      seeds.add(inputOf(IS_FOR_A_NEW_VOLUME, volume, null, "three"));
    }
  }

  @Override
  public List<byte[]> seeds() {
    return seeds;
  }

  @Override
  public boolean run(byte[] input) {
    SimulatedDevice device = destination.copy();
    boolean accepted;
    try (Engine engine = Engine.open(device, Image.options(3))) {
      accepted = succeeds(() -> receive(engine, input));
      assertThat(engine.info().readOnlyReason()).isNull();
      if (!accepted) {
        assertThat(engine.volumes().all()).hasSize(2);
        assertThat(engine.volumes().drafts()).isEmpty();
        assertThat(engine.source(VOLUME).findUnchangedSince(one -> "two".equals(one.name())))
            .isNotNull();
      }
    }
    if (accepted) {
      Tour.use(device);
    }
    try (Engine engine = Engine.open(device, Image.options(4))) {
      undo(engine);
      assertThat(contentsOf(engine)).isEqualTo(contents);
      assertThat(engine.info().readOnlyReason()).isNull();
    }
    // The stream's records need not agree with each other. With them gone, all counts must.
    Mount.assertClean(device);
    return accepted;
  }

  /** Makes three snapshots with records of most kinds, and each kind of reference. */
  private static void fill(Mount source) {
    Engine engine = source.engine();
    Vfs vfs = source.vfs();
    engine.volumeAdmin().set(VOLUME, Compression.LZ4, new Limit(1L << 30, 1000));
    long project = source.create("/d", FileType.DIRECTORY);
    source.put("/d/gone", Mount.noise(2 * BLOCK, 1));
    long plain = source.create("/plain", FileType.REGULAR);
    vfs.write(plain, 0, ByteBuffer.wrap(Mount.noise(3 * BLOCK, 2)));
    engine.snapshotAdmin().create(VOLUME, "one");
    source.put("/d/small", Mount.noise(20, 3));
    source.unlink("/d/gone");
    engine.snapshotAdmin().create(VOLUME, "two");

    engine.volumeAdmin().setQuota(VOLUME, QuotaScope.project(project), new Limit(1 << 20, 10));
    vfs.write(plain, BLOCK, ByteBuffer.wrap(Mount.noise(BLOCK, 4)));
    long packed = source.create("/packed", FileType.REGULAR);
    vfs.write(packed, 0, ByteBuffer.wrap("text".repeat(4 * BLOCK).getBytes(UTF_8)));
    vfs.write(packed, 2 * BLOCK, ByteBuffer.wrap(Mount.noise(BLOCK, 5)));
    vfs.copy(plain, 0, source.create("/clone", FileType.REGULAR), 0, 3 * BLOCK);
    long reserved = source.create("/reserved", FileType.REGULAR);
    vfs.reserve(reserved, 0, 2 * BLOCK, false);
    vfs.setXattr(reserved, XattrName.of("user.a"), new byte[3], XattrMode.ANY);
    vfs.write(
        vfs.createUnnamed(Vfs.ROOT, 0600, new Owner(0, 0)).id(),
        0,
        ByteBuffer.wrap(Mount.noise(BLOCK, 6)));
    try {
      new Blobs(engine.volume(VOLUME))
          .put(BlobKey.parse("01".repeat(20)), new ByteArrayInputStream(Mount.noise(BLOCK, 7)));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    engine.snapshotAdmin().create(VOLUME, "three");
  }

  private byte[] inputOf(int flags, ReplicationSource volume, String from, String name) {
    ReplicationSnapshot base = from == null ? null : volume.snapshot(from);
    ReplicationSnapshot snapshot = volume.snapshot(name);
    ByteWriter out = new ByteWriter(BLOCK).u8(flags).u64(snapshot.identity());
    out.u64(base == null ? 0 : base.identity()).signedVarint(0).sized(name.getBytes(UTF_8));
    out.sized(Image.payloadOf(validSettings));
    try (RecordReader records = snapshot.readShared(base, null, null)) {
      for (PortableRecord record = records.next(); record != null; record = records.next()) {
        byte[] numbers = new byte[record.blocks().length / BLOCK];
        for (int i = 0; i < numbers.length; i++) {
          numbers[i] = (byte) blocks.size();
          blocks.add(ByteBuffer.wrap(record.blocks(), i * BLOCK, BLOCK));
        }
        withBlocks(record, numbers).encode(out);
      }
    }
    return out.toArray();
  }

  private void receive(Engine engine, byte[] input) {
    ByteReader in = new ByteReader(input);
    int flags = in.u8();
    TransferHeader header = headerOf(in);
    ByteArrayOutputStream stream = new ByteArrayOutputStream();
    try {
      StreamWriter.write(
          header, () -> in.remaining() == 0 ? null : recordOf(in), stream, TransferListener.NONE);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    new Receiver(
            () -> engine,
            (flags & IS_FOR_A_NEW_VOLUME) == 0 ? VOLUME : "new",
            TransferListener.NONE)
        .receive(
            StreamReader.open(new ByteArrayInputStream(stream.toByteArray())),
            (flags & TAKES_OVER) != 0);
  }

  private TransferHeader headerOf(ByteReader in) {
    long identity = in.u64();
    long base = in.u64();
    Instant time = Instant.ofEpochSecond(in.signedVarint() % Instant.MAX.getEpochSecond());
    String name = new String(in.sized(), UTF_8);
    ByteReader valid = new ByteReader(validSettings);
    byte[] settings = new Frame("", valid.u64(), valid.u32()).wrap(in.sized());
    return new TransferHeader(
        VOLUME,
        VolumeSettings.decode(settings),
        base == 0 ? null : new TransferHeader.State(base, "base", time),
        new TransferHeader.State(identity, name, time),
        0);
  }

  private PortableRecord recordOf(ByteReader in) {
    PortableRecord record = PortableRecord.decode(in);
    ByteBuffer data = ByteBuffer.allocate(Math.min(record.blocks().length, MAX_BLOCKS) * BLOCK);
    for (int i = 0; data.hasRemaining(); i++) {
      data.put(blocks.get((record.blocks()[i] & 0xff) % blocks.size()).duplicate());
    }
    return withBlocks(record, data.array());
  }

  private static PortableRecord withBlocks(PortableRecord record, byte[] data) {
    return new PortableRecord(record.key(), record.value(), record.references(), data, false);
  }

  /** Deletes all that a stream has brought. It may have taken the name of an earlier snapshot. */
  private static void undo(Engine engine) {
    String second = engine.volume(VOLUME).lineage().snapshots().get(1).name();
    engine.snapshotAdmin().rollback(VOLUME, second, /* deleteNewer= */ true);
    Volume added = engine.volumes().find("new");
    if (added != null) {
      engine.snapshotAdmin().delete("new", added.lineage().newest().name());
      engine.volumeAdmin().delete("new");
    }
  }

  /** Of the first two snapshots, and of the clone. */
  private static List<List<Mirror.Stored>> contentsOf(Engine engine) {
    List<ReplicationSnapshot> snapshots = engine.source(VOLUME).snapshots();
    ReplicationSnapshot clone = engine.source(CLONE).take(Mirror.OWNER);
    List<List<Mirror.Stored>> all =
        Stream.of(snapshots.get(0), snapshots.get(1), clone).map(Mirror::list).toList();
    engine.source(CLONE).release(clone);
    return all;
  }
}
