package dev.fxfs.internal.s3.device;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.backup.Backup;
import dev.fxfs.internal.backup.BackupVerifier;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.s3.device.ObjectDevice.Access;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.mend.CacheDropper;
import dev.fxfs.internal.store.space.TrimRange;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class EngineOnObjectsTest {
  private static final Options QUIET = Options.defaults().withBackground(false);
  private static final Owner OWNER = new Owner(0, 0);
  private static final int MIB = 1 << 20;

  private final MemoryStorage storage = new MemoryStorage();

  @BeforeEach
  void format() {
    try (ObjectDevice device = ObjectDevice.open(storage.client(), Access.CREATE)) {
      Engine.format(device, new FormatOptions("", 0, 0), QUIET);
      device.publish();
    }
  }

  @Test
  void aSnapshotOfARenamedDirectorySendsLittle() {
    change(
        ObjectDevice.open(storage.client(), Access.WRITE),
        (engine, vfs) -> {
          long directory =
              vfs.create(Vfs.ROOT, Name.of("d0"), FileType.DIRECTORY, 0755, 0, OWNER).id();
          for (int i = 0; i < 3000; i++) {
            write(vfs, directory, "f" + i, 5000);
          }
          engine.snapshotAdmin().create(Engine.DEFAULT_VOLUME, "s");
        });
    for (int round = 0; round < 3; round++) {
      int i = round;
      MemoryStorage client = storage.client();
      change(
          ObjectDevice.open(client, Access.WRITE),
          (engine, vfs) -> {
            vfs.rename(
                Vfs.ROOT, Name.of("d" + i), Vfs.ROOT, Name.of("d" + (i + 1)), RenameMode.REPLACE);
            engine.snapshotAdmin().create(Engine.DEFAULT_VOLUME, "s" + i);
          });
      assertThat(client.traffic().sentBytes()).isLessThan(200 << 10);
      // Beside the probe: a pack, the head, and a copy of each.
      assertThat(client.requests()).filteredOn(each -> each.matches("PUT (?!probe).*")).hasSize(4);
      assertThat(client.requests()).hasSizeLessThan(16);
    }
  }

  @Test
  void deletedFilesGiveTheirSpaceBack() {
    change(
        ObjectDevice.open(storage, Access.WRITE),
        (engine, vfs) -> {
          for (int i = 0; i < 80; i++) {
            write(vfs, Vfs.ROOT, "f" + i, MIB);
          }
        });
    assertThat(storage.storedBytes()).isBetween(80L * MIB, 82L * MIB);
    change(
        ObjectDevice.open(storage, Access.WRITE),
        (engine, vfs) -> {
          for (int i = 0; i < 80; i++) {
            if (i % 4 != 0) {
              vfs.unlink(Vfs.ROOT, Name.of("f" + i));
            }
          }
          engine.runIdleWork();
        });
    try (ObjectDevice device = ObjectDevice.open(storage, Access.WRITE)) {
      device.reclaim();
      assertThat(storage.storedBytes()).isBetween(20L * MIB, 25L * MIB);
      assertThat(Fsck.check(device, Fsck.Options.defaults().withData(true)))
          .matches(Report::isClean);
    }
  }

  @Test
  void aLostObjectIsMendedFromTheSource() {
    SimulatedDevice disk = new SimulatedDevice(64 * MIB);
    Engine.format(disk, new FormatOptions("", 0, 0), QUIET);
    try (Engine source = Engine.open(disk, QUIET)) {
      Vfs files =
          new Vfs(new LocalBackend(source.volume(Engine.DEFAULT_VOLUME)), Clock.systemUTC());
      for (int i = 0; i < 14; i++) {
        write(files, Vfs.ROOT, "f" + i, MIB);
      }
      change(
          ObjectDevice.open(storage, Access.WRITE),
          (copy, unused) ->
              new Backup(source, Engine.DEFAULT_VOLUME, () -> copy, "s3", TransferListener.NONE)
                  .replicate(false));
      storage.delete(
          storage.contents().entrySet().stream()
              .max(Comparator.comparing(object -> object.getValue().length))
              .orElseThrow()
              .getKey());
      MemoryStorage client = storage.client();
      List<BackupVerifier.Result> runs = new ArrayList<>();
      for (int run = 0; run < 4; run++) {
        change(
            ObjectDevice.open(client, Access.WRITE),
            (copy, unused) ->
                runs.add(
                    BackupVerifier.verifyPart(
                        source, Engine.DEFAULT_VOLUME, () -> copy, CacheDropper.NONE, () -> {})));
      }
      assertThat(runs).allMatch(run -> run.damaged() == 0);
      assertThat(runs)
          .filteredOn(run -> run.mended() > 0)
          .singleElement()
          .matches(run -> run.mended() > 900);
      assertThat(client.requests()).hasSizeLessThan(300);
    }
    try (ObjectDevice device = ObjectDevice.open(storage, Access.WRITE)) {
      device.reclaim();
      assertThat(Fsck.check(device, Fsck.Options.defaults().withData(true)))
          .matches(Report::isClean);
    }
  }

  @Test
  void aTrimAfterACutGivesBackWhatTheEngineHadNotDiscarded() {
    try (ObjectDevice device = ObjectDevice.open(storage, Access.WRITE)) {
      device.write(1L << 30, contentOf("never committed", 8 * MIB));
      device.publish();
      try (Engine engine = Engine.open(device, QUIET)) {
        engine.trim(device::discard, TrimRange.ofBytes(0, 2L << 30, 0));
      }
      device.publish();
      assertThat(storage.storedBytes()).isLessThan(MIB);
      assertThat(Fsck.check(device, Fsck.Options.defaults())).matches(Report::isClean);
    }
  }

  @Test
  void aCutAtAnyRequestLeavesACleanFileSystemWithAPrefixOfTheFiles() {
    DeviceLimits limits = new DeviceLimits(32, 16, 50, 300, 8);
    Set<Integer> counts = new TreeSet<>();
    boolean isCut = true;
    for (int cut = 1; isCut; cut++) {
      MemoryStorage copy = storage.copy();
      try {
        change(
            ObjectDevice.open(
                copy.client().cutAfter(cut, true), Access.WRITE, limits, 1, Runnable::run),
            (engine, vfs) -> {
              for (int i = 0; i < 8; i++) {
                write(vfs, Vfs.ROOT, "f" + i, 90_000);
                engine.sync();
              }
            });
        isCut = false;
      } catch (FxfsException e) {
        assertThat(e).hasMessageContaining("cannot reach");
      }
      try (ObjectDevice device = ObjectDevice.open(copy, Access.READ)) {
        assertThat(Fsck.check(device, Fsck.Options.defaults().withData(true)))
            .matches(Report::isClean);
      }
      change(
          ObjectDevice.open(copy, Access.WRITE),
          (engine, vfs) -> {
            int whole = 0;
            while (isWhole(vfs, "f" + whole, 90_000)) {
              whole++;
            }
            assertThat(vfs.lookup(Vfs.ROOT, Name.of("f" + (whole + 1)))).isNull();
            counts.add(whole);
          });
    }
    assertThat(counts).contains(0, 8).hasSizeGreaterThan(3);
  }

  @Test
  void theLossOfAnyObjectCostsOnlyTheFilesInIt() {
    for (int round = 0; round < 2; round++) {
      int first = 6 * round;
      change(
          ObjectDevice.open(storage, Access.WRITE),
          (engine, vfs) -> {
            for (int i = first; i < first + 6; i++) {
              write(vfs, Vfs.ROOT, "f" + i, MIB);
            }
            // Enough metadata for a layer with parity.
            for (int i = 0; i < 1000; i++) {
              write(vfs, Vfs.ROOT, first + "-" + i, 1000);
            }
          });
    }
    for (String key : storage.contents().keySet()) {
      MemoryStorage damaged = storage.copy();
      damaged.delete(key);
      try (ObjectDevice device = ObjectDevice.open(damaged, Access.READ);
          Engine engine = Engine.open(device, QUIET)) {
        Vfs vfs = vfsOf(engine);
        assertThat(IntStream.range(0, 2000))
            .as(key)
            .allMatch(i -> isWhole(vfs, i / 1000 * 6 + "-" + i % 1000, 1000));
        assertThat(IntStream.range(0, 12).filter(i -> isWhole(vfs, "f" + i, MIB)).count())
            .as(key)
            .isGreaterThanOrEqualTo(7);
      }
    }
  }

  private static void change(ObjectDevice device, BiConsumer<Engine, Vfs> work) {
    try (device) {
      try (Engine engine = Engine.open(device, QUIET)) {
        engine.discardWith(device::discard);
        work.accept(engine, vfsOf(engine));
      } catch (FxfsException e) {
        device.checkHealthy();
        throw e;
      }
      device.publish();
    }
  }

  private static Vfs vfsOf(Engine engine) {
    return new Vfs(
        new LocalBackend(engine.volume(Engine.DEFAULT_VOLUME), Duration.ZERO), Clock.systemUTC());
  }

  private static void write(Vfs vfs, long directory, String name, int length) {
    long id = vfs.create(directory, Name.of(name), FileType.REGULAR, 0644, 0, OWNER).id();
    assertThat(vfs.write(id, 0, contentOf(name, length))).isEqualTo(length);
    vfs.forget(id, 1);
  }

  private static boolean isWhole(Vfs vfs, String name, int length) {
    Inode inode = vfs.lookup(Vfs.ROOT, Name.of(name));
    ByteBuffer data = ByteBuffer.allocate(length);
    try {
      if (inode == null || vfs.read(inode.id(), 0, data) < length) {
        return false;
      }
    } catch (FxfsException e) {
      return false;
    }
    assertThat(data.flip().mismatch(contentOf(name, length))).isEqualTo(-1);
    return true;
  }

  private static ByteBuffer contentOf(String name, int length) {
    byte[] bytes = new byte[length];
    new SplittableRandom(name.hashCode()).nextBytes(bytes);
    return ByteBuffer.wrap(bytes);
  }
}
