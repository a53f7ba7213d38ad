package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.SalvagedTree;
import dev.fxfs.internal.journal.JournalRemains;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.LayerLocation;
import dev.fxfs.internal.store.volume.Volume;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A layer is lost with its parity. {@code -Drescue.seeds=N} runs more histories. */
class RescueHistoryTest {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int VICTIMS = 4;

  /** A name in a volume or snapshot, or a blob's key with the directory 0. */
  private record Place(String state, long directory, String name) {}

  private record Content(long id, int length, int hash) {}

  /** A layer, and the objects of which it has records. */
  private record Victim(long treeId, FileLocation location, Set<Long> objects) {
    void destroyPartly(SimulatedDevice device, SplittableRandom random) {
      location.withoutParity(device);
      long first = random.nextLong(location.blockCount());
      long end = random.nextBoolean() ? first + 1 : location.blockCount();
      LongStream.range(first, end).forEach(block -> location.zero(device, block));
    }
  }

  static LongStream seeds() {
    return LongStream.range(Long.getLong("rescue.first", 0), Long.getLong("rescue.seeds", 3));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void aRescueRestoresAllThatHasACopyAndHarmsNothingElse(long seed) {
    boolean rollbacks = seed % 3 > 0;
    RandomHistory history = new RandomHistory(seed, rollbacks);
    SimulatedDevice image = history.run();
    SimulatedDevice withWholeJournal = history.withWholeJournal();
    Map<Place, Content> before = contentsOf(image);
    List<Victim> victims = victimsOf(image);
    SplittableRandom random = new SplittableRandom(seed);
    for (int round = 0; round < VICTIMS; round++) {
      Victim victim = victims.get(round == 0 ? 0 : random.nextInt(victims.size()));
      boolean complete = random.nextInt(3) > 0;
      SimulatedDevice device = (complete ? withWholeJournal : image).copy();
      if (!complete) {
        overwriteFreeSpace(device, random);
      }
      victim.destroyPartly(device, random);
      complete &= history.namesAllSalts(device);
      if (complete && random.nextInt(4) == 0) {
        destroySuperblocks(device);
      }
      String what = "round %d, tree %d, whole journal %s".formatted(round, victim.treeId, complete);
      boolean root = victim.treeId == WellKnown.ROOT_TREE;
      if (!rescue(device, root && !complete, what)) {
        continue;
      }
      if (complete) {
        assertThat(differences(before, contentsOf(device))).as(what).isEmpty();
      } else if (!root && !rollbacks) {
        // A rollback whose record the journal has lost looks like a snapshot that was deleted.
        Map<Place, Content> intact = new HashMap<>(before);
        intact.values().removeIf(content -> victim.objects.contains(content.id));
        Map<Place, Content> after = contentsOf(device);
        after.keySet().retainAll(intact.keySet());
        assertThat(differences(intact, after)).as(what).isEmpty();
      }
    }
  }

  @Test
  void aMergedLayerComesBackFromItsInputsWithoutTheJournal() {
    SimulatedDevice device = Mounted.format(64);
    try (Mounted fs = new Mounted(device)) {
      fs.put("/deleted", new byte[10]);
      fs.put("/kept", new byte[10]);
      fs.engine.compact();
    }
    try (Mounted fs = new Mounted(device)) {
      fs.unlink("/deleted");
      fs.put("/new", new byte[10]);
      fs.engine.compact();
    }
    Map<Place, Content> before = contentsOf(device);
    eraseJournal(device);
    for (Victim victim : victimsOf(device)) {
      if (victim.treeId == WellKnown.DEFAULT_VOLUME_TREE) {
        victim.location.withoutParity(device).zero(device, 0);
      }
    }
    assertThat(Repairs.repair(device).findings()).anyMatch(one -> one.is(Defect.LOST_RECORDS));
    assertThat(contentsOf(device)).isEqualTo(before);
  }

  @Test
  void aSnapshotGivesNamesBackWithoutDescriptorsOrJournal() {
    SimulatedDevice device = Mounted.format(16);
    try (Mounted fs = new Mounted(device)) {
      for (int file = 0; file < 200; file++) {
        fs.put("/f" + file, Mounted.random(100, file));
      }
      fs.engine.snapshotAdmin().create(Engine.DEFAULT_VOLUME, "s");
      fs.vfs.write(fs.id("/f199"), 0, ByteBuffer.allocate(10));
      fs.engine.compact();
    }
    Map<Place, Content> before = contentsOf(device);
    FileLocation.eraseOldCopies(device);
    for (Victim victim : victimsOf(device)) {
      if (victim.treeId == WellKnown.DEFAULT_VOLUME_TREE) {
        victim.location.withoutParity(device).zero(device, 0);
      }
    }
    assertThat(Repairs.repair(device).findings()).anyMatch(one -> one.is(Defect.LOST_RECORDS));
    assertThat(contentsOf(device)).isEqualTo(before);
  }

  @Test
  void aFileSystemWithoutRedundancyIsRepairedWhicheverLayerIsLost() throws IOException {
    Path golden = Path.of("../fxfs-tests/src/test/resources/golden/v1/layers.img.gz");
    SimulatedDevice image;
    try (InputStream in = new GZIPInputStream(Files.newInputStream(golden))) {
      byte[] bytes = in.readAllBytes();
      image = new SimulatedDevice(bytes.length);
      image.write(0, ByteBuffer.wrap(bytes));
      image.flush();
    }
    SplittableRandom random = new SplittableRandom(1);
    List<Victim> victims = victimsOf(image);
    assertThat(victims).hasSizeGreaterThan(3);
    for (Victim victim : victims) {
      SimulatedDevice device = image.copy();
      victim.destroyPartly(device, random);
      rescue(device, victim.treeId == WellKnown.ROOT_TREE, "tree " + victim.treeId);
    }
  }

  /** Returns false if the repair refuses, and has changed nothing. */
  @CanIgnoreReturnValue
  private static boolean rescue(SimulatedDevice device, boolean mayRefuse, String what) {
    long fingerprint = device.fingerprint();
    Report report;
    try {
      report = Fsck.repair(device, Fsck.Options.defaults());
    } catch (FxfsException e) {
      if (!mayRefuse) {
        throw e.in(what);
      }
      assertThat(e).as(what).hasMessageContaining("so nothing was changed");
      assertThat(device.fingerprint()).isEqualTo(fingerprint);
      return false;
    }
    assertThat(report.repaired()).as(what).isTrue();
    Engine.addRedundancy(device, Mounted.QUIET);
    assertThat(Fsck.check(device, Repairs.WITH_DATA).findings())
        .as(what)
        .allMatch(one -> one.is(Defect.BAD_DATA) || one.is(Defect.LOST_KEY));
    return true;
  }

  private static List<String> differences(Map<Place, Content> before, Map<Place, Content> after) {
    return Stream.concat(before.keySet().stream(), after.keySet().stream())
        .distinct()
        .filter(place -> !Objects.equals(before.get(place), after.get(place)))
        .map(place -> place + ": " + before.get(place) + " became " + after.get(place))
        .toList();
  }

  /** The first is the root store's newest layer. */
  private static List<Victim> victimsOf(SimulatedDevice device) {
    List<Victim> victims = new ArrayList<>();
    try (Engine engine = Engine.open(device.readOnlyView(), Mounted.QUIET)) {
      for (LayerLocation layer : LayerLocation.all(engine.volumes().forest())) {
        Set<Long> objects = new HashSet<>();
        layer.open(device).items().consume(item -> objects.add(SalvagedTree.objectOf(item.key())));
        FileLocation location = FileLocation.ofLayer(layer.parent(), layer.id());
        victims.add(new Victim(layer.treeId(), location, objects));
      }
    }
    return victims;
  }

  /** Zeroes about half of the old copies, as reuse of the free space would. */
  private static void overwriteFreeSpace(SimulatedDevice device, SplittableRandom random) {
    SimulatedDevice erased = device.copy();
    FileLocation.eraseOldCopies(erased);
    for (long block : LongStream.of(device.writtenBlocks()).sorted().toArray()) {
      if (!Arrays.equals(read(device, block), read(erased, block)) && random.nextBoolean()) {
        zero(device, block);
      }
    }
  }

  private static void eraseJournal(SimulatedDevice device) {
    SimulatedDevice erased = device.copy();
    FileLocation.eraseOldCopies(erased);
    for (long block : device.writtenBlocks()) {
      if (JournalRemains.isCandidate(read(device, block))) {
        device.write(block * BLOCK, ByteBuffer.wrap(read(erased, block)));
      }
    }
  }

  private static void destroySuperblocks(SimulatedDevice device) {
    EndSlots end = new Superblocks(device).read().newest().endSlots();
    if (end != null) {
      zero(device, end.anchor());
    }
    Superblocks.SLOTS.forEach(slot -> zero(device, slot.start()));
  }

  private static byte[] read(SimulatedDevice device, long block) {
    byte[] bytes = new byte[BLOCK];
    device.read(block * BLOCK, ByteBuffer.wrap(bytes));
    return bytes;
  }

  private static void zero(SimulatedDevice device, long block) {
    device.write(block * BLOCK, ByteBuffer.allocate(BLOCK));
  }

  private static Map<Place, Content> contentsOf(SimulatedDevice device) {
    Map<Place, Content> contents = new HashMap<>();
    try (Engine engine = Engine.open(device.readOnlyView(), Mounted.QUIET)) {
      for (Volume volume : engine.volumes().all()) {
        List<String> snapshots = new ArrayList<>(Collections.singleton(null));
        volume.lineage().snapshots().forEach(snapshot -> snapshots.add(snapshot.name()));
        for (String snapshot : snapshots) {
          Mounted fs = new Mounted(engine, volume.name(), snapshot);
          String state = volume.name() + "@" + snapshot;
          collectFiles(fs.vfs, state, Vfs.ROOT, contents);
          collectBlobs(new Blobs(fs.volume), state, contents);
        }
      }
    }
    return contents;
  }

  private static void collectFiles(
      Vfs vfs, String state, long directory, Map<Place, Content> into) {
    for (DirectoryEntry entry : vfs.list(directory, 0, 1_000_000)) {
      String name = entry.name().toString();
      long id = entry.inode();
      if (entry.type() == FileType.REGULAR) {
        byte[] bytes = new byte[(int) vfs.getAttributes(id).sizeBytes()];
        Content content =
            contentOf(
                id,
                () -> {
                  vfs.read(id, 0, ByteBuffer.wrap(bytes));
                  return bytes;
                });
        into.put(new Place(state, directory, name), content);
      } else if (!name.matches("\\.\\.?")) {
        collectFiles(vfs, state, id, into);
      }
    }
  }

  /** A blob gets the id of its bucket's directory, which every layer of a bucket has. */
  private static void collectBlobs(Blobs blobs, String state, Map<Place, Content> into) {
    blobs
        .list()
        .forEachRemaining(
            blob ->
                into.put(
                    new Place(state, 0, blob.key().toString()),
                    contentOf(
                        WellKnown.ROOT_DIRECTORY,
                        () -> blobs.open(blob.key()).stream(0, Long.MAX_VALUE).readAllBytes())));
  }

  private interface Bytes {
    byte[] read() throws IOException;
  }

  private static Content contentOf(long id, Bytes source) {
    try {
      byte[] bytes = source.read();
      return new Content(id, bytes.length, Arrays.hashCode(bytes));
    } catch (IOException | FxfsException unreadable) {
      return new Content(id, -1, 0);
    }
  }
}
