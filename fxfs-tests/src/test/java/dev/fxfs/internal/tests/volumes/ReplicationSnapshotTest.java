package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.model.Mirror.OWNER;
import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.NoteValue;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.portable.Delta;
import dev.fxfs.internal.store.portable.Deltas;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.SnapshotGoneException;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeNotes;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Mirror;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;

class ReplicationSnapshotTest {
  @Test
  void aSmallChangeCostsLittleToFindAndToSend() {
    try (Rig rig = new Rig(64 * MIB, Options.defaults().withBackground(false).withCacheBytes(0));
        Desk desk = rig.open(DEFAULT)) {
      for (int i = 0; i < 3000; i++) {
        desk.write("f" + i, 0, Rig.noise(500, i));
      }
      desk.write("large", 0, Rig.noise(4 * MIB, 0));
      // Without a cache, each layer of the root store adds reads of its own.
      rig.engine().compact();
      ReplicationSource source = rig.engine().source(DEFAULT);
      ReplicationSnapshot first = source.take(OWNER);
      assertThat(source.changedSince(first)).isFalse();
      desk.write("large", MIB + 8 * KIB, Rig.noise(4 * KIB, 1));
      assertThat(source.changedSince(first)).isTrue();
      ReplicationSnapshot second = source.take(OWNER);
      long reads = rig.device().count(SimulatedDevice.Access.READ);
      assertThat(blockBytes(first, second)).containsOnly(0, 64 * KIB).containsOnlyOnce(64 * KIB);
      assertThat(rig.device().count(SimulatedDevice.Access.READ) - reads).isLessThan(40);
    }
  }

  @Test
  void dataThatKeepsItsChecksumIsStillAChange() {
    try (Rig rig = new Rig(16 * MIB);
        Desk desk = rig.open(DEFAULT)) {
      ReplicationSource source = rig.engine().source(DEFAULT);
      Mirror mirror = new Mirror();
      for (int seed = 0; seed < 2; seed++) {
        // Every block that ends in its own CRC has the same CRC.
        byte[] page = Rig.noise(4 * KIB, seed);
        CRC32C body = new CRC32C();
        body.update(page, 0, page.length - 4);
        ByteBuffer.wrap(page).putInt(page.length - 4, Integer.reverseBytes((int) body.getValue()));
        assertThat(Checksums.ofBlocks(ByteBuffer.wrap(page))).containsExactly(0x48674bc7);
        desk.write("page", 0, page);
        mirror.follow(source, 100);
        assertThat(mirror.records()).anyMatch(one -> one.blocks().equals(ByteBuffer.wrap(page)));
      }
    }
  }

  @Test
  void damageIsNotPassedOn() {
    try (Rig rig = new Rig(16 * MIB);
        Desk desk = rig.open(DEFAULT)) {
      desk.write("f", 0, Rig.noise(8 * KIB, 0));
      ReplicationSnapshot still = rig.engine().source(DEFAULT).take(OWNER);
      Extent extent = rig.engine().volume(DEFAULT).tree().extentsOf(desk.id("f")).get(0);
      rig.device().flipBit(extent.deviceBlock() * 4 * KIB, 0);
      Rig.assertFails(ErrorCode.CORRUPT, () -> Mirror.list(still));
    }
  }

  @Test
  void aFullDiskTakesTheStillFromUnderItsReader() {
    try (Rig rig = new Rig(16 * MIB);
        Desk desk = rig.open(DEFAULT)) {
      desk.write("old", 0, Rig.noise(8 * MIB, 0));
      ReplicationSource source = rig.engine().source(DEFAULT);
      source.putNote(OWNER, new byte[] {7});
      ReplicationSnapshot still = source.take(OWNER);
      try (Deltas deltas = still.read(null, null)) {
        Delta data = deltas.next();
        while (data.blocks().length == 0) {
          data = deltas.next();
        }
        desk.remove("old");
        assertThat(still.isGone()).isFalse();
        desk.write("new", 0, Rig.noise(8 * MIB, 1));
        assertThatThrownBy(data::blocks).isInstanceOf(SnapshotGoneException.class);
        assertThatThrownBy(deltas::next).isInstanceOf(SnapshotGoneException.class);
      }
      assertThat(source.snapshotsOf(OWNER)).isEmpty();
      assertThat(source.changedSince(still)).isTrue();
      assertThat(source.note(OWNER)).containsExactly(7);
      source.release(still);
      rig.engine().sync();
      Fixture.fsck(rig.device().copy());
    }
  }

  @Test
  void onAFullDiskStillsGiveWayToDeletesSnapshotsAndReservedSpace() {
    List<BiConsumer<Rig, Desk>> wishes =
        List.of(
            (rig, desk) -> rig.snapshots().create(DEFAULT, "mine"),
            (rig, desk) -> rig.create("other", false, true),
            (rig, desk) -> desk.write("reserved", 0, Rig.noise(2 * MIB, 2)),
            (rig, desk) -> desk.vfs().punchHole(desk.id("filler"), 0, MIB));
    for (var wish : wishes) {
      try (Rig rig = new Rig(16 * MIB);
          Desk desk = rig.open(DEFAULT)) {
        desk.write("old", 0, Rig.noise(2 * MIB, 0));
        desk.vfs().reserve(desk.file("reserved"), 0, 2 * MIB, false);
        desk.write("filler", 0, Rig.noise(MIB, 1));
        ReplicationSnapshot still = rig.engine().source(DEFAULT).take(OWNER);
        desk.remove("old");
        for (long at = MIB; rig.engine().info().availableBytes() > 4 * KIB; at += 4 * KIB) {
          desk.vfs().reserve(desk.id("filler"), at, 4 * KIB, false);
        }
        for (int i = 0; rig.engine().info().availableBytes() > 0; i++) {
          desk.file("crumb" + i);
        }
        assertThat(still.isGone()).isFalse();
        wish.accept(rig, desk);
        rig.engine().sync();
        Fixture.fsck(rig.device().copy());
      }
    }
  }

  @Test
  void aStillThatHoldsTheLastSpaceGivesWayToTheNext() {
    try (Rig rig = new Rig(16 * MIB);
        Desk desk = rig.open(DEFAULT)) {
      desk.write("old", 0, Rig.noise(2 * MIB, 0));
      ReplicationSource source = rig.engine().source(DEFAULT);
      ReplicationSnapshot first = source.take(OWNER);
      desk.remove("old");
      // Each takes some room, as the changes between two of them would.
      for (int i = 0; i < 40 && !first.isGone(); i++) {
        rig.engine().compact();
        long room = rig.engine().info().availableBytes();
        if (room > 16 * KIB) {
          desk.vfs().reserve(desk.file("filler" + i), 0, Math.min(room / 2, 4 * MIB), false);
        }
        source.take(OWNER);
      }
      assertThat(first.isGone()).isTrue();
    }
  }

  @Test
  void writersNeverFailBesideAFollowerOnATightDisk() throws Exception {
    try (Rig rig = new Rig(16 * MIB, Options.defaults())) {
      ReplicationSource source = rig.engine().source(DEFAULT);
      AtomicBoolean stop = new AtomicBoolean();
      AtomicLong losses = new AtomicLong();
      CompletableFuture<Void> follower =
          CompletableFuture.runAsync(
              () -> readUntil(stop, source, losses), job -> new Thread(job).start());
      try {
        List<CompletableFuture<Void>> writers = new ArrayList<>();
        for (String name : List.of("a", "b")) {
          writers.add(
              CompletableFuture.runAsync(
                  () -> rewrite(rig, name, losses, follower), job -> new Thread(job).start()));
        }
        for (CompletableFuture<Void> writer : writers) {
          writer.get(60, TimeUnit.SECONDS);
        }
      } finally {
        stop.set(true);
        follower.get(60, TimeUnit.SECONDS);
      }
      rig.remount();
      Fixture.fsck(rig.device().copy());
    }
  }

  @Test
  void stillsAreUnseenAndBlockNeitherARollbackNorADelete() {
    try (Rig rig = new Rig(16 * MIB)) {
      rig.create("v", false, true);
      ReplicationSource source = rig.engine().source("v");
      ReplicationSnapshot older = source.take(OWNER);
      rig.snapshots().create("v", "s");
      ReplicationSnapshot newer = source.take(OWNER);
      source.putNote(OWNER, new byte[] {1});
      Rig.assertFails(ErrorCode.NOT_FOUND, () -> rig.open("v", "@" + OWNER));
      Rig.assertFails(ErrorCode.NOT_FOUND, () -> rig.snapshots().delete("v", "@" + OWNER));
      try (Deltas reader = newer.read(null, null)) {
        assertThat(reader.next()).isNotNull();
        rig.snapshots().rollback("v", "s", false);
        assertThatThrownBy(reader::next).isInstanceOf(SnapshotGoneException.class);
      }
      assertThat(source.snapshotsOf(OWNER))
          .extracting(ReplicationSnapshot::id)
          .containsExactly(older.id());
      assertThat(source.note(OWNER)).containsExactly(1);

      byte[] settings = source.settings().encode();
      rig.volumes().rekey("v", Rig.PASSPHRASE, new byte[] {'n'});
      assertThat(source.settings().encode()).isNotEqualTo(settings);

      rig.snapshots().delete("v", "s");
      rig.volumes().delete("v");
      assertThat(older.isGone()).isTrue();
      assertThat(source.notes()).isEmpty();
      Rig.assertFails(ErrorCode.NOT_FOUND, () -> source.take(OWNER));
      Fixture.fsck(rig.device().copy());
    }
  }

  @Test
  void followingPilesUpNeitherLayersNorFlushesOfOverwrites() {
    try (Rig rig = new Rig(16 * MIB);
        Desk desk = rig.open(DEFAULT)) {
      desk.vfs().setFlag(desk.file("db"), InodeFlag.OVERWRITE, true);
      ReplicationSource source = rig.engine().source(DEFAULT);
      Mirror mirror = new Mirror();
      mirror.follow(source, 100);
      int checkpoints = 0;
      for (int round = 0; round < 60; round++) {
        long generation = rig.engine().info().generation();
        long flushes = rig.device().count(SimulatedDevice.Access.FLUSH);
        for (int i = 0; i < 3; i++) {
          desk.write("db", 0, Rig.noise(4 * KIB, round + i));
        }
        if (rig.engine().info().generation() == generation) {
          assertThat(rig.device().count(SimulatedDevice.Access.FLUSH)).isEqualTo(flushes);
        } else {
          assertThat(++checkpoints).as("the journal is seldom due to be cut").isLessThan(4);
        }
        mirror.follow(source, 100);
        assertThat(rig.engine().volume(DEFAULT).tree().lsm().layers()).hasSizeLessThan(10);
      }
      assertThat(rig.dataBytes()).isEqualTo(4 * KIB);
    }
  }

  @Test
  void aCrashAtAnyFlushLeavesANoteAndWholeStillsOrNone() {
    List<SimulatedDevice> images = new ArrayList<>();
    List<Mirror.Stored> records;
    try (Rig rig = new Rig(16 * MIB);
        Desk desk = rig.open(DEFAULT)) {
      desk.write("old", 0, Rig.noise(6 * MIB, 0));
      ReplicationSource source = rig.engine().source(DEFAULT);
      source.putNote(OWNER, new byte[] {1});
      SplittableRandom random = new SplittableRandom(0);
      rig.device()
          .observe(
              (access, offset, length) -> {
                if (access == SimulatedDevice.Access.FLUSH) {
                  images.add(rig.device().afterPowerCut(random));
                }
              });
      ReplicationSnapshot still = source.take(OWNER);
      records = Mirror.list(still);
      source.putNote(OWNER, new byte[] {2});
      desk.write("old", 0, Rig.noise(6 * MIB, 1));
      desk.write("new", 0, Rig.noise(MIB, 2));
      assertThat(still.isGone()).isTrue();
    }
    List<String> seen = new ArrayList<>();
    for (SimulatedDevice image : images) {
      Fixture.fsck(image);
      try (Engine engine = Engine.open(image, Options.defaults().withBackground(false))) {
        ReplicationSource source = engine.source(DEFAULT);
        source
            .snapshotsOf(OWNER)
            .forEach(still -> assertThat(Mirror.list(still)).isEqualTo(records));
        seen.add("note " + source.note(OWNER)[0] + ", stills " + source.snapshotsOf(OWNER).size());
      }
    }
    assertThat(seen)
        .startsWith("note 1, stills 0")
        .contains("note 2, stills 1")
        .endsWith("note 2, stills 0");
  }

  @Test
  void notesAreFewAndSmallAndAFullDiskTakesThem() {
    try (Rig rig = new Rig(16 * MIB);
        Desk desk = rig.open(DEFAULT)) {
      Rig.assertFails(ErrorCode.NO_SPACE, () -> desk.write("f", 0, new byte[16 * MIB]));
      ReplicationSource source = rig.engine().source(DEFAULT);
      for (int i = 0; i < VolumeNotes.MAX_NOTES; i++) {
        source.putNote("n" + i, new byte[NoteValue.MAX_BYTES]);
      }
      Rig.assertFails(ErrorCode.NO_SPACE, () -> source.putNote("more", new byte[0]));
      Rig.assertFails(ErrorCode.INVALID, () -> source.putNote("n0", new byte[4097]));
      Rig.assertFails(ErrorCode.INVALID, () -> source.putNote("", new byte[0]));
      source.removeNote("n0");
      try (Engine crashed =
          Engine.open(rig.device().flushedOnly().readOnlyView(), Options.defaults())) {
        assertThat(crashed.source(DEFAULT).notes()).hasSize(15).doesNotContainKey("n0");
      }
    }
  }

  @Test
  void aRepairKeepsNotesAndEndsStills() {
    SimulatedDevice device;
    try (Rig rig = new Rig(16 * MIB)) {
      device = rig.device();
      ReplicationSource source = rig.engine().source(DEFAULT);
      source.putNote(OWNER, new byte[] {1});
      source.take(OWNER);
      Volume volume = rig.engine().volume(DEFAULT);
      byte[] wrong = new TreeTotals(5, 0, 0).encode(true);
      volume.transactions().run(t -> t.put(volume.tree(), new Key.Totals().encode(), wrong));
    }
    assertThat(Fsck.repair(device, Fsck.Options.defaults()).isClean()).isFalse();
    try (Engine engine = Engine.open(device, Options.defaults())) {
      assertThat(engine.source(DEFAULT).note(OWNER)).containsExactly(1);
      assertThat(engine.volume(DEFAULT).lineage().snapshots()).isEmpty();
    }
    Fixture.fsck(device);
  }

  private static List<Integer> blockBytes(ReplicationSnapshot base, ReplicationSnapshot still) {
    List<Integer> sizes = new ArrayList<>();
    try (Deltas deltas = still.read(base, null)) {
      for (Delta delta = deltas.next(); delta != null; delta = deltas.next()) {
        sizes.add(delta.blocks().length);
      }
    }
    return sizes;
  }

  private static void rewrite(
      Rig rig, String name, AtomicLong losses, CompletableFuture<Void> follower) {
    try (Desk desk = rig.open(DEFAULT)) {
      byte[] bytes = Rig.noise(4 * MIB, name.hashCode());
      for (int round = 0; losses.get() < 15 && !follower.isDone(); round++) {
        desk.write(name, 0, bytes);
        if (round % 2 == 0) {
          desk.remove(name);
        }
      }
    }
  }

  /** Reused blocks would fail their checksums. */
  private static void readUntil(AtomicBoolean stop, ReplicationSource source, AtomicLong losses) {
    while (!stop.get()) {
      try {
        ReplicationSnapshot still = source.take(OWNER);
        // One that holds this much is in the writers' way sooner or later.
        while (!stop.get() && blockBytes(null, still).stream().mapToInt(n -> n).sum() > 6 * MIB) {
          Thread.onSpinWait();
        }
        source.release(still);
      } catch (SnapshotGoneException e) {
        losses.incrementAndGet();
      } catch (FxfsException e) {
        assertThat(e.code()).as(e.getMessage()).isEqualTo(ErrorCode.NO_SPACE);
      }
    }
  }
}
