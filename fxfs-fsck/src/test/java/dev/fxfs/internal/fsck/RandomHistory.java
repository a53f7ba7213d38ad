package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.journal.JournalRemains;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeSpec;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.ArrayDeque;
import java.util.BitSet;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;

/** Ages a file system with snapshots, clones, rollbacks, blobs, crashes, repairs and a grow. */
final class RandomHistory {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int STEPS = 40;

  /** What a random choice of volume or snapshot may rightly be refused with. */
  private static final Set<ErrorCode> REFUSALS =
      Set.of(ErrorCode.BUSY, ErrorCode.NOT_EMPTY, ErrorCode.NOT_PERMITTED);

  private final SplittableRandom random;
  private final Options options;

  /** The latest bytes at each offset of the journal, for the blocks that have been overwritten. */
  private final Map<Long, byte[]> overwritten = new TreeMap<>();

  /** Newest first, since the search for a block of another salt is slow. */
  private final Deque<Long> salts = new ArrayDeque<>();

  private final boolean withRollbacks;
  private SimulatedDevice device;
  private Engine engine;

  RandomHistory(long seed, boolean withRollbacks) {
    this.withRollbacks = withRollbacks;
    random = new SplittableRandom(seed);
    options =
        Mounted.QUIET
            .withMemtableBytes(40_000)
            .withRandom(random.split())
            .withClock(Clock.fixed(Instant.EPOCH, ZoneOffset.UTC));
    device = new SimulatedDevice((random.nextBoolean() ? 32L : 64L) << 20);
    byte[] passphrase = random.nextInt(4) == 0 ? Mounted.PASSPHRASE : null;
    Engine.format(device, new FormatOptions("", 0, 0, Compression.NONE, passphrase), options);
    mount();
  }

  /** Returns the device, unmounted or after a crash. */
  SimulatedDevice run() {
    for (int step = 0; step < STEPS; step++) {
      List<Volume> volumes = engine.volumes().all();
      Volume volume = volumes.get(random.nextInt(volumes.size()));
      changeFiles(volume.name());
      try {
        manage(volume, "n" + step);
      } catch (FxfsException e) {
        assertThat(e.code()).as(e.getMessage()).isIn(REFUSALS);
      }
    }
    stop();
    return device;
  }

  /** A copy of the device, with each overwritten block of the journal put into an unused place. */
  SimulatedDevice withWholeJournal() {
    Map<Long, byte[]> missing = new TreeMap<>(overwritten);
    BitSet used = new BitSet();
    for (long block : device.writtenBlocks()) {
      used.set((int) block);
      missing.remove(journalOffsetOf(block));
    }
    SimulatedDevice whole = device.copy();
    int place = (int) Superblocks.SLOTS.get(1).end();
    for (byte[] bytes : missing.values()) {
      place = used.nextClearBit(place + 1);
      whole.write((long) place * BLOCK, ByteBuffer.wrap(bytes));
    }
    whole.flush();
    return whole;
  }

  /** Whether a descriptor gives away each salt, without which a journal cannot be read. */
  boolean namesAllSalts(SimulatedDevice damaged) {
    Set<Long> named = new HashSet<>();
    byte[] bytes = new byte[BLOCK];
    for (long block : damaged.writtenBlocks()) {
      damaged.read(block * BLOCK, ByteBuffer.wrap(bytes));
      LayerDescriptor descriptor = LayerDescriptor.decode(bytes);
      if (descriptor != null) {
        named.add(descriptor.identity().salt());
      }
    }
    return named.containsAll(salts);
  }

  private void watchJournal() {
    long salt = new Superblocks(device).read().newest().identity().salt();
    if (!salts.contains(salt)) {
      salts.push(salt);
    }
    device.observe(
        (access, offset, length) -> {
          for (long at = offset;
              access == SimulatedDevice.Access.WRITE && at < offset + length;
              at += BLOCK) {
            long position = journalOffsetOf(at / BLOCK);
            if (position >= 0) {
              overwritten.put(position, read(at / BLOCK));
            }
          }
        });
  }

  /** Where a block of the device lies in a journal, or -1. */
  private long journalOffsetOf(long block) {
    if (JournalRemains.isCandidate(read(block))) {
      for (long salt : salts) {
        JournalRemains remains = new JournalRemains(device, salt);
        remains.add(block);
        if (!remains.runs().isEmpty()) {
          return remains.runs().get(0).offsetBytes();
        }
      }
    }
    return -1;
  }

  private byte[] read(long block) {
    byte[] bytes = new byte[BLOCK];
    device.read(block * BLOCK, ByteBuffer.wrap(bytes));
    return bytes;
  }

  private void manage(Volume volume, String name) {
    List<VolumeSnapshot> snapshots = volume.lineage().snapshots();
    int choice = random.nextInt(snapshots.isEmpty() ? 13 : 20);
    String snapshot = choice < 13 ? null : snapshots.get(random.nextInt(snapshots.size())).name();
    switch (choice) {
      case 0, 1, 2, 3 -> engine.snapshotAdmin().create(volume.name(), name);
      case 4 -> {
        WrappedKey key =
            random.nextBoolean() ? engine.volumeAdmin().newKey(Mounted.PASSPHRASE) : null;
        engine
            .volumeAdmin()
            .create(new VolumeSpec(name, Compression.LZ4, Limit.UNLIMITED, key, 0, 0));
      }
      case 5 -> engine.volumeAdmin().delete(volume.name());
      case 6, 7 -> engine.compact();
      case 8, 9 -> restart();
      case 10, 11 -> engine.runIdleWork();
      case 13, 14 -> engine.snapshotAdmin().delete(volume.name(), snapshot);
      case 15, 16, 17 -> {
        if (withRollbacks) {
          engine.snapshotAdmin().rollback(volume.name(), snapshot, true);
        }
      }
      case 18, 19 ->
          engine
              .volumeAdmin()
              .createFrom(volume.name(), snapshot, name, Compression.NONE, Limit.UNLIMITED);
      default -> engine.sync();
    }
  }

  private void changeFiles(String volume) {
    Mounted fs = new Mounted(engine, volume, null);
    if (fs.vfs.lookup(Vfs.ROOT, Name.of("d")) == null) {
      fs.create("/d", FileType.DIRECTORY);
    }
    for (int left = random.nextInt(25); left > 0; left--) {
      String path = somePath();
      String other = somePath();
      byte[] bytes = Mounted.random(random.nextInt(8) == 0 ? 9000 : 700, random.nextLong());
      if (!exists(fs, path)) {
        fs.put(path, bytes);
        continue;
      }
      long id = fs.id(path);
      long size = fs.vfs.getAttributes(id).sizeBytes();
      switch (random.nextInt(exists(fs, other) ? 5 : 8)) {
        case 0 -> fs.unlink(path);
        case 1 -> fs.vfs.write(id, random.nextLong(size), ByteBuffer.wrap(bytes));
        case 5 -> fs.copy(path, other);
        case 6 -> fs.link(path, other);
        case 7 -> {
          fs.link(path, other);
          fs.unlink(path);
        }
        default -> fs.vfs.write(id, size, ByteBuffer.wrap(bytes));
      }
    }
    changeBlob(new Blobs(fs.volume), new BlobKey("%040x".formatted(random.nextInt(2))));
    fs.lease.close();
  }

  private void changeBlob(Blobs blobs, BlobKey key) {
    try {
      if (blobs.find(key) != null) {
        blobs.remove(key);
      } else {
        blobs.put(key, new ByteArrayInputStream(Mounted.random(5000, random.nextLong())));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private String somePath() {
    return (random.nextBoolean() ? "/f" : "/d/f") + random.nextInt(random.nextBoolean() ? 3 : 30);
  }

  private static boolean exists(Mounted fs, String path) {
    Inode inode = fs.vfs.lookup(fs.parent(path), Mounted.name(path));
    if (inode != null) {
      fs.vfs.forget(inode.id(), 1);
    }
    return inode != null;
  }

  private void restart() {
    stop();
    int choice = random.nextInt(3);
    if (choice == 0) {
      Inspection inspection = Inspection.open(device.readOnlyView());
      long layer = inspection.root().lsm().layers().get(0).id();
      FileLocation.ofLayer(inspection.rootParent(), layer).zero(device, 0);
      assertThat(Fsck.repair(device, Fsck.Options.defaults()).repaired()).isTrue();
      watchJournal();
      Engine.addRedundancy(device, options);
    } else if (choice == 1) {
      SimulatedDevice larger = new SimulatedDevice(device.sizeBytes() + (16 << 20));
      ByteBuffer bytes = ByteBuffer.allocate(BLOCK);
      for (long block : device.writtenBlocks()) {
        device.read(block * BLOCK, bytes.clear());
        larger.write(block * BLOCK, bytes.clear());
      }
      device = larger;
    }
    mount();
    if (choice == 1) {
      engine.grow(device.sizeBytes());
    }
  }

  private void mount() {
    watchJournal();
    engine = Engine.open(device, options);
  }

  private void stop() {
    if (random.nextBoolean()) {
      engine.close();
    } else {
      device = device.afterPowerCut(random);
    }
  }
}
