package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.portable.Diff;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class SnapshotTest {
  private static final String V = Rig.DEFAULT;

  @Test
  void aSnapshotIsReadOnlyAndStandsInTheWayWhileItIsInUse() {
    try (Rig rig = new Rig(32L * Rig.MIB)) {
      rig.snapshots().create(V, "a");
      rig.snapshots().create(V, "b");
      Rig.assertFails(ErrorCode.EXISTS, () -> rig.snapshots().create(V, "a"));
      Rig.assertFails(ErrorCode.INVALID, () -> rig.snapshots().create(V, "a@b"));
      Rig.assertFails(ErrorCode.NOT_FOUND, () -> rig.snapshots().delete(V, "c"));
      Rig.assertFails(ErrorCode.NOT_EMPTY, () -> rig.snapshots().rollback(V, "a", false));
      try (Desk snapshot = rig.open(V, "b");
          Desk live = rig.open(V)) {
        live.file("f");
        Rig.assertFails(ErrorCode.READ_ONLY, () -> snapshot.file("f"));
        Rig.assertFails(ErrorCode.BUSY, () -> rig.snapshots().delete(V, "b"));
        Rig.assertFails(ErrorCode.BUSY, () -> rig.snapshots().rollback(V, "b", false));
      }
    }
  }

  @Test
  void aRollbackNeverGivesOutAnIdAgain() {
    try (Rig rig = new Rig(32L * Rig.MIB)) {
      rig.snapshots().create(V, "empty");
      long first;
      try (Desk desk = rig.open(V)) {
        first = desk.file("f");
      }
      rig.snapshots().rollback(V, "empty", false);
      rig.remount();
      try (Desk desk = rig.open(V)) {
        assertThat(desk.names()).isEmpty();
        assertThat(desk.file("f")).isGreaterThan(first);
      }
    }
  }

  @Test
  void aDiffListsThePathsAlsoAfterAFullCompaction() {
    try (Rig rig = new Rig(32L * Rig.MIB)) {
      rig.create("v", false, true);
      try (Desk desk = rig.open("v")) {
        desk.make("d", FileType.DIRECTORY, 0);
        for (String path : List.of("same", "edited", "gone", "moved", "replaced", "d/inner")) {
          desk.write(path, 0, Rig.text(9000, 1));
        }
        rig.snapshots().create("v", "before");
        desk.write("edited", 5, new byte[] {1});
        desk.remove("gone");
        desk.move("moved", "d/moved");
        desk.file("temporary");
        desk.move("temporary", "replaced");
        desk.file("new");
        desk.vfs().setXattr(desk.id("d/inner"), XattrName.of("user.a"), new byte[1], XattrMode.ANY);
      }
      rig.engine().compact();
      rig.snapshots().create("v", "after");
      rig.remount();
      List<String> expected =
          List.of(
              "CHANGED /edited",
              "REMOVED /gone",
              "REMOVED /moved",
              "ADDED /d/moved",
              "CHANGED /replaced",
              "ADDED /new",
              "CHANGED /d/inner");
      assertThat(diff(rig, "before", null)).containsExactlyInAnyOrderElementsOf(expected);
      assertThat(diff(rig, "before", "after")).containsExactlyInAnyOrderElementsOf(expected);
      assertThat(diff(rig, "after", "before"))
          .hasSameSizeAs(expected)
          .contains("ADDED /gone", "REMOVED /new");
      assertThat(diff(rig, "after", null)).isEmpty();
    }
  }

  @Test
  void neitherASnapshotNorADiffReadsTheWholeVolume() {
    try (Rig rig = new Rig(256L * Rig.MIB)) {
      rig.create("v", false, false);
      try (Desk desk = rig.open("v")) {
        for (int i = 0; i < 20_000; i++) {
          desk.make("f" + i, FileType.REGULAR, 0);
        }
      }
      rig.engine().compact();
      rig.remount();
      long reads = rig.device().count(SimulatedDevice.Access.READ);
      long written = rig.device().bytesWritten();
      rig.snapshots().create("v", "s");
      assertThat(rig.device().count(SimulatedDevice.Access.READ) - reads).isLessThan(10);
      assertThat(rig.device().bytesWritten() - written).isLessThan(32L * Rig.KIB);
      try (Desk desk = rig.open("v")) {
        desk.remove("f777");
      }
      rig.engine().compact();
      rig.remount();
      reads = rig.device().count(SimulatedDevice.Access.READ);
      assertThat(diff(rig, "s", null)).containsExactly("REMOVED /f777");
      assertThat(rig.device().count(SimulatedDevice.Access.READ) - reads).isLessThan(40);
    }
  }

  @Test
  void deletingASnapshotEmptiesAFullDisk() {
    try (Rig rig = new Rig(32L * Rig.MIB);
        Desk desk = rig.open(V)) {
      desk.write("kept", 0, Rig.noise(8 * Rig.MIB, 1));
      rig.snapshots().create(V, "s");
      desk.remove("kept");
      Rig.assertFails(
          ErrorCode.NO_SPACE, () -> desk.write("filler", 0, Rig.noise(32 * Rig.MIB, 2)));
      Rig.assertFails(
          ErrorCode.NO_SPACE,
          () -> {
            for (int i = 0; i < 1_000_000; i++) {
              desk.file("empty" + i);
            }
          });
      Rig.assertFails(ErrorCode.NO_SPACE, () -> rig.snapshots().create(V, "another"));
      long full = rig.dataBytes();
      rig.snapshots().delete(V, "s");
      assertThat(full - rig.dataBytes()).isEqualTo(8L * Rig.MIB);
      desk.write("again", 0, Rig.noise(6 * Rig.MIB, 3));
    }
  }

  @Test
  void snapshotsUnderWritersHoldEveryWriteThatHadReturned() throws Exception {
    ExecutorService threads = Executors.newFixedThreadPool(3);
    try (Rig rig = new Rig(256L * Rig.MIB, Options.defaults().withMemtableBytes(50_000));
        Desk desk = rig.open(V)) {
      AtomicBoolean stop = new AtomicBoolean();
      List<AtomicLong> returned = List.of(new AtomicLong(), new AtomicLong(), new AtomicLong());
      List<Future<?>> writers = new ArrayList<>();
      for (int w = 0; w < returned.size(); w++) {
        String name = "f" + w;
        AtomicLong count = returned.get(w);
        desk.write(name, 0, new byte[8192]);
        desk.vfs().setFlag(desk.id(name), InodeFlag.OVERWRITE, w == 0);
        writers.add(
            threads.submit(
                () -> {
                  for (long n = 1; !stop.get(); n++) {
                    desk.write(
                        name, 0, ByteBuffer.allocate(8192).putLong(0, n).putLong(4096, n).array());
                    count.set(n);
                  }
                }));
      }
      Map<String, byte[]> seen = new HashMap<>();
      for (int s = 0; s < 30; s++) {
        List<Long> least = returned.stream().map(AtomicLong::get).toList();
        rig.snapshots().create(V, "s" + s);
        try (Desk snapshot = rig.open(V, "s" + s)) {
          for (int w = 0; w < least.size(); w++) {
            ByteBuffer bytes = ByteBuffer.wrap(snapshot.read("f" + w));
            assertThat(bytes.getLong(0))
                .isGreaterThanOrEqualTo(least.get(w))
                .isEqualTo(bytes.getLong(4096));
            seen.put("s" + s + "/f" + w, bytes.array());
          }
        }
        if (s % 3 == 2) {
          String doomed = "s" + (s - s % 2);
          rig.snapshots().delete(V, doomed);
          seen.keySet().removeIf(path -> path.startsWith(doomed + "/"));
        }
      }
      stop.set(true);
      for (Future<?> writer : writers) {
        writer.get();
      }
      seen.forEach(
          (path, bytes) -> {
            try (Desk snapshot = rig.open(V, path.split("/")[0])) {
              assertThat(snapshot.read(path.split("/")[1])).as(path).isEqualTo(bytes);
            }
          });
    } finally {
      threads.shutdownNow();
    }
  }

  @Test
  void aDirectoryThatTakesAnothersPlaceIsAddedAndTheOtherRemoved() {
    try (Rig rig = new Rig(16L * Rig.MIB)) {
      rig.create("v", false, false);
      try (Desk desk = rig.open("v")) {
        for (String name : List.of("live", "next")) {
          desk.make(name, FileType.DIRECTORY, 0);
          desk.file(name + "/of-" + name);
        }
        rig.snapshots().create("v", "s");
        desk.move("live", "old");
        desk.move("next", "live");
      }
      assertThat(diff(rig, "s", null))
          .containsExactlyInAnyOrder("REMOVED /live", "ADDED /old", "REMOVED /next", "ADDED /live");
    }
  }

  private static List<String> diff(Rig rig, String from, String to) {
    List<String> lines = new ArrayList<>();
    Diff.between(
        rig.engine().volumes(),
        "v",
        from,
        to,
        Rig.PASSPHRASE,
        line -> lines.add(line.kind() + " " + new String(line.path(), StandardCharsets.UTF_8)));
    return lines;
  }
}
