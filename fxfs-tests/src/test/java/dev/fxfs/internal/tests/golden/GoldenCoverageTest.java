package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RawFile;
import dev.fxfs.internal.store.tree.RootParent;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The golden files use all that the code can store. A new kind fails here until it has a golden
 * file of its own.
 */
class GoldenCoverageTest {
  @Test
  void theLayersHoldEveryKindOfRecord() throws Exception {
    Set<String> kinds = new TreeSet<>(Census.ofLayers(Golden.image("layers")));
    kinds.addAll(Census.ofLayers(Golden.image("unfinished-layers")));
    kinds.addAll(Census.ofLayers(Golden.image("gathered-layers")));
    kinds.addAll(Census.ofLayers(Golden.image("flags-layers")));
    kinds.addAll(Census.ofLayers(Golden.image("backup-layers")));
    assertThat(kinds).containsAll(allKinds());
  }

  @Test
  void theJournalReplaysEveryKindOfRecord() throws Exception {
    Set<String> kinds = new TreeSet<>(Census.ofReplay(Golden.image("crashed")));
    kinds.addAll(Census.ofReplay(Golden.image("unfinished-journal")));
    kinds.addAll(Census.ofReplay(Golden.image("gathered-journal")));
    kinds.addAll(Census.ofReplay(Golden.image("flags-journal")));
    kinds.addAll(Census.ofReplay(Golden.image("backup-journal")));
    assertThat(kinds).containsAll(allKinds());
  }

  @ParameterizedTest
  @ValueSource(strings = {"layers", "crashed"})
  void workIsPending(String name) {
    assertThat(Census.pendingWork(Golden.image(name)))
        .hasAtLeastOneElementOfType(Key.Job.class)
        .hasAtLeastOneElementOfType(Key.Purge.class)
        .hasAtLeastOneElementOfType(Key.Trim.class);
  }

  @Test
  void theJournalGrowsAndHasEveryKindOfBlock() {
    SimulatedDevice device = Golden.image("crashed");
    Recovery recovery = Inspection.open(device).recovery();
    RootParent stored = new RootParent(recovery.superblock().rootParent());
    assertThat(recovery.replay().endBytes()).isGreaterThan(journalOf(device, stored).endBytes());
    assertThat(recovery.discardFrom()).as("lost data").isLessThan(recovery.replay().endBytes());
    assertThat(recovery.replay().records())
        .anyMatch(record -> record.payload().length > BLOCK_BYTES);

    RawFile journal = journalOf(device, recovery.rootParent());
    Set<String> kinds = new TreeSet<>();
    long first = recovery.superblock().journal().replayFrom() / BLOCK_BYTES;
    for (long index = first; index < recovery.replay().endBytes() / BLOCK_BYTES; index++) {
      ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES);
      journal.read(index * BLOCK_BYTES, block);
      kinds.add(block.get(5) == 1 ? "opening" : block.getShort(6) == 0 ? "sealing" : "records");
    }
    assertThat(kinds).containsExactly("opening", "records", "sealing");
  }

  @Test
  void aTreeHasSeveralLayersAndALayerSeveralPartitions() {
    SimulatedDevice device = Golden.image("layers");
    Inspection all = Inspection.open(device);
    assertThat(all.volumes()).anyMatch(volume -> volume.tree().lsm().layers().size() > 1);
    assertThat(all.volumes()).anyMatch(volume -> volume.record().origin() != 0);
    // An item of 8 KiB ends its data block, and a partition has at most 128.
    assertThat(Census.layersOf(device)).anyMatch(layer -> largeItemsOf(layer) > 128);
  }

  @ParameterizedTest
  @CsvSource({"layers, @replica-", "repaired, @"})
  void thereAreStills(String image, String name) {
    assertThat(
            VolumeSnapshot.allOf(
                Inspection.open(Golden.image(image)).root(), WellKnown.DEFAULT_VOLUME_TREE))
        .anyMatch(snapshot -> snapshot.name().matches(name + "[0-9a-f]*"));
  }

  @Test
  void theSharedDumpHasEveryKindOfKey() throws Exception {
    Class<?> scope = Class.forName("dev.fxfs.internal.shared.KeyKind");
    Method of = scope.getDeclaredMethod("of", byte[].class);
    of.setAccessible(true);
    List<Object> found = new ArrayList<>();
    for (String dump : List.of("shared", "objects")) {
      for (KvEntry row : rowsOf(dump)) {
        found.add(of.invoke(null, (Object) row.key()));
      }
    }
    assertThat(found).contains((Object[]) scope.getEnumConstants());
  }

  @Test
  void theReplicaDumpHasEveryKindOfKey() throws Exception {
    Class<?> space = Class.forName("dev.fxfs.internal.replica.ReplicaKey");
    assertThat(rowsOf("replica-plain").stream().map(row -> row.key()[0]).distinct())
        .as("the head, and %s", Arrays.toString(space.getEnumConstants()))
        .hasSize(1 + space.getEnumConstants().length);
  }

  private static List<KvEntry> rowsOf(String dump) {
    return Golden.rowsOf(Golden.load(dump, new MemoryCluster().open("golden")));
  }

  private static RawFile journalOf(SimulatedDevice device, RootParent parent) {
    return new RawFile(device, parent.extentsOf(WellKnown.JOURNAL_OBJECT));
  }

  private static int largeItemsOf(Layer layer) {
    int count = 0;
    try (Cursor items = layer.items()) {
      for (Item item = items.next(); item != null; item = items.next()) {
        count += item.value().length >= 8192 ? 1 : 0;
      }
    }
    return count;
  }

  /** In the words of {@link Census}. */
  private static List<String> allKinds() throws ReflectiveOperationException {
    List<String> kinds =
        new ArrayList<>(
            List.of(
                "tombstone",
                "partial Chunk",
                "partial Gathered",
                "part of a packed extent",
                "partial Region",
                "partial Totals",
                "partial Charge",
                "extent CHECKED sealed",
                "extent PACKED sealed",
                "extent UNWRITTEN sealed",
                "extent of epoch 0",
                "extent of a later epoch",
                "job Sweep that cancels",
                "draft",
                "received snapshot",
                "shared blocks"));
    Stream.of(Key.class.getPermittedSubclasses())
        .flatMap(group -> Stream.of(group.getPermittedSubclasses()))
        .forEach(key -> kinds.add("key " + key.getSimpleName()));
    Stream.of(JobRecord.class.getPermittedSubclasses())
        .forEach(job -> kinds.add("job " + job.getSimpleName()));
    Stream.of(ObjectKind.values()).forEach(kind -> kinds.add("object " + kind));
    Stream.of(ObjectFlag.values()).forEach(flag -> kinds.add("flag " + flag));
    Stream.of(Extent.Kind.values()).forEach(kind -> kinds.add("extent " + kind));
    Stream.of(QuotaScope.Kind.values()).forEach(kind -> kinds.add("scope " + kind));
    for (Field tag : Class.forName("dev.fxfs.internal.store.format.Tag").getDeclaredFields()) {
      tag.setAccessible(true);
      if (!tag.getName().equals("PARTIAL")) {
        kinds.add("tag " + tag.getInt(null));
      }
    }
    return kinds;
  }
}
