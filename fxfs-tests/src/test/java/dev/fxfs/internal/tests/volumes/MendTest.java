package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Spoiler.BLOCK;
import static dev.fxfs.internal.tests.volumes.Spoiler.page;
import static dev.fxfs.internal.tests.volumes.Spoiler.scrub;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.admin.Scrubbing;
import dev.fxfs.internal.backup.Backup;
import dev.fxfs.internal.backup.BackupNote;
import dev.fxfs.internal.backup.BackupVerifier;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.local.LocalSnapshots;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.engine.ScrubPosition;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.mend.BlockSource;
import dev.fxfs.internal.store.mend.CacheDropper;
import dev.fxfs.internal.store.mend.ReadMender;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class MendTest {
  private static final int MIB = 1 << 20;
  private static final String V = "v";

  private final Rig source = new Rig(64 * MIB);
  private final Rig copy = new Rig(64 * MIB);

  @AfterEach
  void close() {
    source.close();
    copy.close();
  }

  @ParameterizedTest
  @CsvSource({"false,false", "true,false", "true,true"})
  void filesBlobsAndSnapshotsAreMendedInBothDirections(boolean compress, boolean encrypt)
      throws IOException {
    source.create(V, compress, encrypt);
    write("old", Rig.text(MIB, 1));
    source.snapshots().create(V, "s");
    edit(desk -> desk.remove("old"));
    write("new", Rig.text(MIB, 2));
    long blobBlock = putBlob();
    replicate();
    edit(desk -> desk.write("new", 0, Rig.noise(BLOCK, 4)));
    source.remount();
    source.device().flipBit(blobBlock * BLOCK, 0);
    for (Rig rig : List.of(source, copy)) {
      Spoiler.spoil(rig, V, "s", "old", 100);
      Spoiler.spoil(rig, V, null, "new", 200);
      Rig other = rig.equals(source) ? copy : source;
      int count = rig.equals(source) ? 3 : 2;
      assertThat(scrub(rig, null)).hasSize(count);
      assertThat(scrub(rig, other.engine().blockSource()))
          .hasSize(count)
          .allMatch(Scrubbing.Damage::mended);
      assertThat(rig.engine().info().counters().get(Counter.REPAIRS)).isGreaterThanOrEqualTo(count);
      assertThat(scrub(rig, null)).isEmpty();
      assertThat(read(rig, "s", "old")).isEqualTo(Rig.text(MIB, 1));
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anOlderPageWithTheSameChecksumIsRefused(boolean timesStay) {
    source.create(V, false, false);
    assertThat(Checksums.ofBlocks(ByteBuffer.wrap(page(1))))
        .isEqualTo(Checksums.ofBlocks(ByteBuffer.wrap(page(2))));
    write("db", page(1));
    replicate();
    if (timesStay) {
      try (Desk desk = source.open(V)) {
        Volume volume = source.engine().volume(V);
        long id = desk.id("db");
        volume
            .transactions()
            .run(
                transaction -> {
                  transaction.lock(volume.tree(), id, true);
                  ObjectRecord old = volume.objects().get(transaction, id);
                  volume
                      .objects()
                      .put(
                          transaction,
                          id,
                          old,
                          volume
                              .directContents()
                              .write(transaction, id, old, 0, ByteBuffer.wrap(page(2))));
                });
      }
    } else {
      write("db", page(2));
      BackupNote.forget(source.engine().source(V), "copy");
    }
    spoil("db", 0);
    assertThat(mend())
        .singleElement()
        .matches(one -> !one.mended() && one.message().contains("the copy lacks it"));
    Rig.assertFails(ErrorCode.CORRUPT, () -> read(source, null, "db"));
  }

  @Test
  void equalTimesAreEvidenceWhereNoSnapshotIsShared() {
    start("f");
    BackupNote.forget(source.engine().source(V), "copy");
    spoil("f", 3);
    assertThat(mend()).singleElement().matches(Scrubbing.Damage::mended);
    assertThat(read(source, null, "f")).isEqualTo(Rig.noise(MIB, 0));
  }

  @Test
  void aClonesBlockIsFoundUnderAFileThatHasBeenRemoved() {
    start("f");
    edit(desk -> desk.copy("f", "clone"));
    edit(desk -> desk.remove("f"));
    spoil("clone", 70);
    assertThat(mend()).singleElement().matches(Scrubbing.Damage::mended);
    assertThat(read(source, null, "clone")).isEqualTo(Rig.noise(MIB, 0));
  }

  @Test
  void aBlockThatIsReplacedWhileTheCopyIsAskedIsLeftAlone() {
    source.create(V, false, false);
    write("db", page(1));
    replicate();
    long block = spoil("db", 0);
    BlockSource slow =
        Spoiler.afterEachFetch(
            copy,
            () -> {
              BackupNote.forget(source.engine().source(V), "copy");
              write("db", page(2));
              source.engine().runIdleWork();
              source
                  .device()
                  .observe(
                      (access, offset, length) ->
                          assertThat(
                                  access == SimulatedDevice.Access.WRITE && offset == block * BLOCK)
                              .as("a write to the freed block")
                              .isFalse());
            });
    assertThat(scrub(source, slow)).isEmpty();
    source.device().observe(null);
    assertThat(read(source, null, "db")).isEqualTo(page(2));
  }

  @Test
  void aSnapshotThatIsDeletedWhileItsDirectoryIsReadIsNotMended() {
    start("f");
    source.snapshots().create(V, "s");
    edit(desk -> desk.remove("f"));
    replicate();
    long block = Spoiler.spoil(source, V, "s", "f", 0);
    Engine engine = source.engine();
    List<Long> written = new CopyOnWriteArrayList<>();
    BlockSource slow =
        Spoiler.afterEachFetch(
            copy,
            () -> {
              source.snapshots().delete(V, "s");
              engine.runIdleWork();
              source
                  .device()
                  .observe(
                      (access, offset, length) ->
                          written.add(
                              access == SimulatedDevice.Access.WRITE ? offset / BLOCK : -1));
            });
    try (ReadMender unused =
            engine.mendReads(V, slow, CacheDropper.NONE, ReadMender.Limits.DEFAULT);
        Desk desk = source.open(V);
        LocalSnapshots snapshots =
            new LocalSnapshots(engine::volumes, engine.volume(V).tree().id())) {
      Vfs vfs = desk.vfs().withSnapshots(snapshots);
      long file =
          Stream.of(".fxfs", "snapshots", "s", "f")
              .reduce(Vfs.ROOT, (id, name) -> vfs.lookup(id, Name.of(name)).id(), Long::max);
      assertThatThrownBy(() -> vfs.read(file, 0, ByteBuffer.allocate(BLOCK)))
          .isInstanceOf(FxfsException.class);
    }
    assertThat(engine.volume(V).lineage().find("s")).isNull();
    assertThat(written).as("a write to the freed block").doesNotContain(block);
  }

  @Test
  void aPowerCutWhileMendingMakesNothingWorse() {
    start("f");
    LongStream.of(1, 2, 130).forEach(block -> spoil("f", block));
    List<SimulatedDevice> states = source.statesDuring(this::mend);
    SplittableRandom random = new SplittableRandom(1);
    Set<Integer> left = new TreeSet<>();
    for (SimulatedDevice state : states) {
      try (Rig after =
          new Rig(state.afterPowerCut(random), Options.defaults().withBackground(false))) {
        List<Scrubbing.Damage> found = scrub(after, copy.engine().blockSource());
        assertThat(found).allMatch(Scrubbing.Damage::mended);
        left.add((int) found.stream().filter(one -> one.path() != null).count());
        assertThat(read(after, null, "f")).isEqualTo(Rig.noise(MIB, 0));
      }
    }
    assertThat(left).contains(0, 3).allMatch(count -> count <= 3);
  }

  @Test
  void anUnreadableBlockIsRewrittenAndOneThatStaysBadIsServedFromMemory() {
    start("f");
    long soft = Spoiler.blockOf(source, V, null, "f", 5);
    long hard = Spoiler.blockOf(source, V, null, "f", 6);
    Set<Long> bad = new HashSet<>(Set.of(soft, hard));
    source
        .device()
        .observe(
            (access, offset, length) -> {
              if (access == SimulatedDevice.Access.WRITE && offset == soft * BLOCK) {
                bad.remove(soft);
              } else if (bad.stream()
                  .anyMatch(block -> offset <= block * BLOCK && block * BLOCK < offset + length)) {
                throw new FxfsException(ErrorCode.IO, "a bad sector");
              }
            });
    assertThat(mend()).extracting(Scrubbing.Damage::mended).containsExactly(true, false);
    assertThat(read(source, null, "f")).isEqualTo(Rig.noise(MIB, 0));
    assertThat(scrub(source, null)).hasSize(1);
  }

  @Test
  void aReadOnlyFileSystemIsNotWrittenAndItsReadsStillSucceed() {
    start("f");
    spoil("f", 5);
    try (Engine engine = Engine.open(source.device().copy().readOnlyView(), Options.defaults());
        ReadMender unused =
            engine.mendReads(
                V, copy.engine().blockSource(), CacheDropper.NONE, ReadMender.Limits.DEFAULT);
        Desk desk = new Desk(engine.volumes().use(V, null, null))) {
      assertThat(desk.read("f")).isEqualTo(Rig.noise(MIB, 0));
      assertThat(engine.info().counters().get(Counter.REPAIRS)).isZero();
    }
  }

  @Test
  void aReadMendsWhatItMeetsAndAsksOnceForWhatTheCopyLacks() {
    start("f");
    write("unsent", Rig.noise(BLOCK, 9));
    LongStream.of(0, 100, 255).forEach(block -> spoil("f", block));
    spoil("unsent", 0);
    AtomicInteger queries = new AtomicInteger();
    BlockSource counted = Spoiler.afterEachFetch(copy, queries::incrementAndGet);
    try (ReadMender unused =
        source.engine().mendReads(V, counted, CacheDropper.NONE, ReadMender.Limits.DEFAULT)) {
      assertThat(read(source, null, "f")).isEqualTo(Rig.noise(MIB, 0));
      queries.set(0);
      for (int i = 0; i < 3; i++) {
        Rig.assertFails(ErrorCode.CORRUPT, () -> read(source, null, "unsent"));
      }
      assertThat(queries).hasValue(1);
    }
    assertThat(scrub(source, null)).extracting(Scrubbing.Damage::path).containsExactly("/unsent");
  }

  @Test
  void aBlobsReaderAndAWriteIntoACompressedUnitMendToo() throws IOException {
    source.create(V, true, false);
    write("f", Rig.text(MIB, 0));
    long blobBlock = putBlob();
    replicate();
    spoil("f", 20);
    source.device().flipBit(blobBlock * BLOCK, 0);
    try (ReadMender unused =
        source
            .engine()
            .mendReads(
                V, copy.engine().blockSource(), CacheDropper.NONE, ReadMender.Limits.DEFAULT)) {
      Blobs blobs = new Blobs(source.engine().volume(V));
      assertThat(blobs.open(blobs.list().next().key()).stream(0, MIB))
          .hasBinaryContent(Rig.noise(9 * BLOCK, 3));
      edit(desk -> desk.write("f", 20 * BLOCK, new byte[BLOCK]));
    }
    byte[] expected = Rig.text(MIB, 0);
    Arrays.fill(expected, 20 * BLOCK, 21 * BLOCK, (byte) 0);
    assertThat(read(source, null, "f")).isEqualTo(expected);
    assertThat(scrub(source, null)).isEmpty();
  }

  @Test
  @Timeout(60)
  void aSilentCopyHoldsUpOneReadAndNothingElse() {
    start("f");
    write("g", Rig.noise(BLOCK, 1));
    replicate();
    spoil("f", 0);
    spoil("g", 0);
    AtomicInteger queries = new AtomicInteger();
    CompletableFuture<Void> worked = new CompletableFuture<>();
    Semaphore answer = new Semaphore(0);
    BlockSource silent =
        Spoiler.afterEachFetch(
            copy,
            () -> {
              queries.incrementAndGet();
              edit(desk -> desk.write("f", MIB, Rig.noise(BLOCK, 2)));
              replicate();
              worked.complete(null);
              answer.acquireUninterruptibly();
            });
    ReadMender.Limits limits = new ReadMender.Limits(Duration.ofSeconds(2), Duration.ofMinutes(1));
    try (ReadMender unused = source.engine().mendReads(V, silent, CacheDropper.NONE, limits)) {
      Rig.assertFails(ErrorCode.CORRUPT, () -> read(source, null, "f"));
      assertThat(worked).as("a write and a transfer while the read waited").isDone();
      answer.release(9);
      Rig.assertFails(ErrorCode.CORRUPT, () -> read(source, null, "g"));
      assertThat(queries).hasValue(1);
    }
  }

  @Test
  void verifyingResumesCoversSnapshotsAndNamesWhatItCannotMend() {
    source.create(V, false, false);
    write("pruned", Rig.noise(MIB, 5));
    source.snapshots().create(V, "first");
    edit(desk -> desk.remove("pruned"));
    write("old", Rig.noise(5 * MIB, 1));
    source.snapshots().create(V, "second");
    edit(desk -> desk.remove("old"));
    write("f", Rig.noise(10 * MIB, 2));
    replicate();
    source.snapshots().delete(V, "first");
    copy.remount();
    long written = copy.device().bytesWritten();
    List<BackupVerifier.Result> runs = verifyAll();
    assertThat(runs)
        .hasSizeBetween(4, 5)
        .allMatch(run -> run.readBytes() < 5 * MIB && run.damaged() == 0);
    assertThat(runs.stream().mapToLong(BackupVerifier.Result::readBytes).sum())
        .isBetween(16L * MIB, 17L * MIB);
    assertThat(copy.device().bytesWritten()).isEqualTo(written);

    Spoiler.spoil(copy, V, null, "f", 2000);
    Spoiler.spoil(copy, V, "second", "old", 1200);
    Spoiler.spoil(copy, V, "first", "pruned", 3);
    runs = verifyAll();
    assertThat(runs.stream().mapToLong(BackupVerifier.Result::mended).sum()).isEqualTo(2);
    assertThat(runs.stream().flatMap(run -> run.problems().stream()))
        .singleElement()
        .asString()
        .startsWith("v@first: /pruned: ");
    assertThat(scrub(copy, null)).hasSize(1);
  }

  private List<BackupVerifier.Result> verifyAll() {
    List<BackupVerifier.Result> runs = new ArrayList<>();
    BackupNote note;
    do {
      source.remount();
      replicate();
      runs.add(
          BackupVerifier.verifyPart(source.engine(), V, copy::engine, CacheDropper.NONE, () -> {}));
      note = BackupNote.allOf(source.engine().source(V)).values().iterator().next();
    } while (!note.verifiedTo().equals(ScrubPosition.START) && runs.size() < 20);
    return runs;
  }

  private void start(String file) {
    source.create(V, false, false);
    write(file, Rig.noise(MIB, 0));
    replicate();
  }

  private void replicate() {
    new Backup(source.engine(), V, copy::engine, "copy", TransferListener.NONE).replicate(false);
  }

  private List<Scrubbing.Damage> mend() {
    return scrub(source, copy.engine().blockSource());
  }

  private long spoil(String file, long fileBlock) {
    return Spoiler.spoil(source, V, null, file, fileBlock);
  }

  private void write(String file, byte[] bytes) {
    edit(desk -> desk.write(file, 0, bytes));
  }

  private void edit(Consumer<Desk> change) {
    try (Desk desk = source.open(V)) {
      change.accept(desk);
    }
  }

  private static byte[] read(Rig rig, String snapshot, String file) {
    try (Desk desk = rig.open(V, snapshot)) {
      return desk.read(file);
    }
  }

  /** Stores a blob, and returns its first device block. */
  private long putBlob() throws IOException {
    try (VolumeLease lease = source.engine().volumes().use(V, null, Rig.PASSPHRASE)) {
      new Blobs(lease.volume()).put(null, new ByteArrayInputStream(Rig.noise(9 * BLOCK, 3)));
      try (BucketStore bucket =
          lease.volume().buckets().open(lease.volume().buckets().numbers().get(0))) {
        List<Item> chunks = new ArrayList<>();
        bucket.tree().scan(new byte[0], null).consume(chunks::add);
        chunks.removeIf(item -> !Key.Chunk.starts(item.key()));
        return Chunks.decode(0, chunks.get(0).value()).get(0).deviceBlock();
      }
    }
  }
}
