package dev.fxfs.internal.tests.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.commit.MaintenanceSteps;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Buckets;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.store.volume.VolumeSpec;
import dev.fxfs.internal.tools.command.DevicePrefix;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;

/**
 * A file system on a simulated device. Closing it compares the replayed state with the live one and
 * runs fsck, so that no test has to remember.
 */
public final class Fixture implements AutoCloseable {
  private static final int DEFRAGMENTED_FILES = 20;

  static final String LABEL = "label";
  static final String SIZE = "size";
  static final String DEVICE_SIZE = "size of the device";

  static final String SNAPSHOTS = "snapshots";
  static final String LIMIT = "limit";

  /** The snapshot that the volume {@link #FORK} was made from, or "" if there is no such volume. */
  static final String ORIGIN = "origin of the fork";

  static final String FORK = "fork";
  static final String FORK_SNAPSHOTS = "snapshots of the fork";
  static final String FORK_LIMIT = "limit of the fork";

  /** Whether the fork is the older of the two volumes. */
  static final String PROMOTED = "promoted";

  static final String COPIES = "snapshots of the copy";

  /** Starts the name of a snapshot that is taken beside several writers, and is in no model. */
  public static final String BESIDE = "beside-";

  /** Stands in for the default volume, if {@link #addVolume} has made it. */
  private static final String SPECIAL = "special";

  private static final byte[] PASSPHRASE = {'p'};

  private final SimulatedDevice device;
  private final Setup setup;
  private final Options options;
  private Engine engine;
  private VolumeLease lease;
  private LocalBackend local;
  private Backend backend;
  private volatile boolean writesThrough;

  /** Mounts what {@code device} holds. No two fixtures of one file system share a seed. */
  public Fixture(SimulatedDevice device, Setup setup, long seed) {
    this(device, setup, seed, MaintenanceSteps.NONE);
  }

  public Fixture(SimulatedDevice device, Setup setup, long seed, MaintenanceSteps steps) {
    this.device = device;
    this.setup = setup;
    options = setup.options(new SplittableRandom(seed)).withSteps(steps);
    mount();
  }

  public static SimulatedDevice format(long sizeBytes) {
    return format(sizeBytes, 0);
  }

  /** Leaves {@code spareBytes} after the file system, for it to grow into. */
  public static SimulatedDevice format(long sizeBytes, long spareBytes) {
    SimulatedDevice device = new SimulatedDevice(sizeBytes + spareBytes);
    Options options =
        Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES).options(new SplittableRandom(sizeBytes));
    Engine.format(new DevicePrefix(device, sizeBytes), new FormatOptions("", 0, 0), options);
    return device;
  }

  /** Adds a volume that compresses, which fixtures then use in place of the default one. */
  public static void addVolume(SimulatedDevice device, boolean encrypted) {
    Options options =
        Setup.withMemtable(Setup.ROOMY_MEMTABLE_BYTES).options(new SplittableRandom(-1));
    try (Engine engine = Engine.open(device, options)) {
      WrappedKey key = encrypted ? engine.volumeAdmin().newKey(PASSPHRASE) : null;
      Compression first = encrypted ? Compression.ZSTD : Compression.LZ4;
      engine.volumeAdmin().create(new VolumeSpec(SPECIAL, first, Limit.UNLIMITED, key, 0, 0));
    }
  }

  public static void fsck(SimulatedDevice device) {
    var report = Fsck.check(device.readOnlyView(), Fsck.Options.defaults());
    if (!report.isClean()) {
      throw new AssertionError("fsck is not clean: " + report);
    }
  }

  public SimulatedDevice device() {
    return device;
  }

  public Engine engine() {
    return engine;
  }

  public Vfs vfs() {
    return new Vfs(backend, Clock.fixed(Instant.EPOCH, ZoneOffset.UTC));
  }

  /** What the model knows of the file system as a whole. A crash keeps these in step with files. */
  Map<String, Object> facts() {
    Info info = engine.info();
    List<VolumeSnapshot> snapshots = lease.volume().lineage().snapshots();
    String origin = "";
    Volume fork = engine.volumes().find(FORK);
    if (fork != null) {
      long epoch = fork.record().firstEpoch() - 1;
      origin =
          snapshots.stream().filter(one -> one.epoch() == epoch).findAny().orElseThrow().name();
    }
    return Map.ofEntries(
        Map.entry(LABEL, info.label()),
        Map.entry(SIZE, info.deviceBytes()),
        Map.entry(DEVICE_SIZE, device.sizeBytes()),
        Map.entry(
            SNAPSHOTS, snapshotNames().stream().filter(name -> !name.startsWith(BESIDE)).toList()),
        Map.entry(ORIGIN, origin),
        Map.entry(FORK_SNAPSHOTS, snapshotNamesOf(FORK)),
        Map.entry(FORK_LIMIT, fork == null ? Limit.UNLIMITED : fork.record().limit()),
        Map.entry(PROMOTED, fork != null && fork.tree().id() < lease.volume().tree().id()),
        Map.entry(COPIES, snapshotNamesOf(BackupOperations.COPY)),
        limitOf(QuotaOperations.OWNERS.get(0)),
        limitOf(QuotaOperations.OWNERS.get(1)),
        Map.entry(LIMIT, lease.volume().record().limit()));
  }

  /** Oldest first. */
  public List<String> snapshotNames() {
    return snapshotNamesOf(volumeName());
  }

  /** None if there is no such volume. */
  List<String> snapshotNamesOf(String name) {
    Volume volume = engine.volumes().find(name);
    return (volume == null ? Lineage.NONE : volume.lineage())
        .snapshots().stream().filter(one -> !one.isInternal()).map(VolumeSnapshot::name).toList();
  }

  private Map.Entry<String, Limit> limitOf(QuotaScope scope) {
    return Map.entry(scope.toString(), lease.volume().quotas().limitOf(scope));
  }

  /** None before the volume's first limit. */
  List<Quotas.Line> charges() {
    Quotas quotas = lease.volume().quotas();
    return quotas.isCounting() ? quotas.report() : List.of();
  }

  void rekeyIfEncrypted() {
    if (lease.volume().record().encrypted()) {
      engine.volumeAdmin().rekey(volumeName(), PASSPHRASE, PASSPHRASE);
    }
  }

  public String volumeName() {
    return hasVolume(SPECIAL) ? SPECIAL : Engine.DEFAULT_VOLUME;
  }

  boolean compresses() {
    return compression().compresses();
  }

  Compression compression() {
    return lease.volume().record().compression();
  }

  /** Lets {@code reader} at a snapshot, or at a volume other than the one under test. */
  void visit(String volume, String snapshot, Consumer<Volume> reader) {
    try (VolumeLease other = engine.volumes().use(volume, snapshot, PASSPHRASE)) {
      reader.accept(other.volume());
    }
  }

  void rollBack(String snapshot, boolean deleteNewer) {
    lease.close();
    try {
      engine.snapshotAdmin().rollback(volumeName(), snapshot, deleteNewer);
    } finally {
      takeLease();
    }
    serve();
  }

  void promoteFork() {
    // A write in place that a crash tore would go unnoticed in the model of the fork.
    vfs().sync();
    lease.close();
    try {
      engine.promote(FORK);
    } finally {
      takeLease();
    }
    local.close();
    serve();
  }

  Blobs blobs() {
    return new Blobs(lease.volume());
  }

  Backend backend() {
    return backend;
  }

  /**
   * Whether each call is in the host's cache when it returns, as on a mount that is not told of
   * sync.
   */
  public boolean writesThrough() {
    return writesThrough;
  }

  /** Makes this such a mount until the next one, and has the host flush its cache. */
  synchronized void syncUnheard() {
    if (!writesThrough) {
      engine.writeThrough();
      writesThrough = true;
    }
    device.flush();
  }

  void writeTail() {
    lease.volume().writeWholeBlocks();
    engine.writeTail();
  }

  /** Of the latest files, as far as there is room. */
  void defragment(boolean unshare) {
    Volume volume = lease.volume();
    long lastId = volume.objects().lastObjectId();
    for (long id = Math.max(WellKnown.FIRST_FREE_ID, lastId - DEFRAGMENTED_FILES);
        id <= lastId;
        id++) {
      try {
        for (long block = 0; block >= 0; ) {
          block = volume.defragmenter().step(id, block, unshare).next();
        }
      } catch (FxfsException e) {
        assertThat(e.code()).isEqualTo(ErrorCode.NO_SPACE);
      }
    }
  }

  void mount() {
    writesThrough = false;
    engine = Engine.open(device, options);
    takeLease();
    serve();
  }

  void unmount() {
    assertThat(engine.info().readOnlyReason()).isNull();
    if (writesThrough) {
      engine.closeWithoutCheckpoint();
    } else {
      engine.close();
    }
    fsck(device.copy());
  }

  /** Syncs, and checks that a replay now gives the same records as the engine has in memory. */
  public void verifyReplay() {
    if (setup.background()) {
      engine.runIdleWork();
    }
    // Reading them may close buckets, which writes.
    List<String> records = records(engine);
    Info live = engine.info();
    engine.sync();
    SimulatedDevice image = device.afterPowerCut(new SplittableRandom(0));
    try (Engine replayed = Engine.open(image.readOnlyView(), options)) {
      assertThat(records(replayed)).as("the replayed records").isEqualTo(records);
      assertThat(replayed.info().dataBytes()).isEqualTo(live.dataBytes());
      if (!setup.background()) {
        assertThat(replayed.info().metadataBytes()).isEqualTo(live.metadataBytes());
      }
    }
    fsck(image);
  }

  @Override
  public void close() {
    try {
      verifyReplay();
      unmount();
    } finally {
      engine.close();
    }
  }

  private void takeLease() {
    lease = engine.volumes().use(volumeName(), null, PASSPHRASE);
  }

  private void serve() {
    local = new LocalBackend(lease.volume(), Duration.ZERO);
    backend = setup.reruns() ? new RerunningBackend(local) : local;
  }

  private boolean hasVolume(String name) {
    return engine.volumes().all().stream().anyMatch(volume -> volume.name().equals(name));
  }

  private static List<String> records(Engine engine) {
    List<String> records = new ArrayList<>();
    for (Info.VolumeInfo volume : engine.info().volumes()) {
      addRecords(engine.volume(volume.name()).tree(), records);
      Buckets buckets = engine.volume(volume.name()).buckets();
      for (int number : buckets.numbers()) {
        try (BucketStore bucket = buckets.open(number)) {
          addRecords(bucket.tree(), records);
        }
      }
    }
    return records;
  }

  private static void addRecords(StoredTree tree, List<String> records) {
    try (Cursor cursor = tree.scan(new byte[0], null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        records.add(
            tree.id()
                + " "
                + HexFormat.of().formatHex(item.key())
                + " "
                + HexFormat.of().formatHex(item.value()));
      }
    }
  }
}
