package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.backup.Backup;
import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.StreamWriter;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.AccessTimePolicy;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.portable.PortableRecord;
import dev.fxfs.internal.store.portable.RecordReader;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.tests.model.Fixture;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BackupTest {
  private final Rig source = new Rig(64 * MIB);
  private final Rig copy = new Rig(64 * MIB);

  @AfterEach
  void bothAreClean() {
    for (Rig rig : List.of(source, copy)) {
      rig.close();
      Fixture.fsck(rig.device());
    }
  }

  @ParameterizedTest
  @CsvSource({"false,false", "true,true"})
  void clonesAndSnapshotsShareTheirBlocks(boolean compress, boolean encrypt) {
    source.create("v", compress, encrypt);
    try (Desk desk = source.open("v")) {
      desk.write("a", 0, Rig.text(4 * MIB, 0));
      desk.copy("a", "b");
      source.snapshots().create("v", "one");
      desk.write("a", 20 * KIB, Rig.noise(4 * KIB, 0));
      assertThat(backup("v").replicate(false).sentBytes())
          .isLessThan(source.dataBytes() + 200 * KIB);
      desk.copy("b", "c");
      desk.remove("b");
      assertThat(backup("v").replicate(false).sentBytes()).isLessThan(100 * KIB);
    }
    assertThat(copy.dataBytes()).isEqualTo(source.dataBytes());
    try (Desk desk = copy.open("v")) {
      assertThat(desk.read("c")).isEqualTo(Rig.text(4 * MIB, 0));
    }
  }

  @Test
  void clonesAreFoundAcrossWindows() {
    try (Desk desk = source.open(DEFAULT)) {
      desk.write("a", 0, Rig.noise(MIB, 0));
      desk.copy("a", "b");
      desk.copy("a", "c");
    }
    long blockBytes = 0;
    try (RecordReader records =
        source.engine().source(DEFAULT).take("test").readShared(null, null, null, 3)) {
      for (PortableRecord record = records.next(); record != null; record = records.next()) {
        blockBytes += record.blocks().length;
      }
    }
    assertThat(blockBytes).isEqualTo(MIB);
  }

  @Test
  void aRenamedDirectoryCostsFewBytesAndNoChangeNoWrite() {
    try (Desk desk = source.open(DEFAULT)) {
      desk.make("d", FileType.DIRECTORY, 0);
      IntStream.range(0, 2000).forEach(i -> desk.write("d/" + i, 0, Rig.text(100, i)));
      replicate();
      desk.move("d", "e");
    }
    assertThat(replicate().sentBytes()).isLessThan(500);
    long writes = source.device().bytesWritten() + copy.device().bytesWritten();
    assertThat(replicate().changed()).isFalse();
    assertThat(source.device().bytesWritten() + copy.device().bytesWritten()).isEqualTo(writes);
  }

  @Test
  void aVolumeOfManyRecordsFitsTheDeviceThatItsSnapshotStates() {
    try (Desk desk = source.open(DEFAULT)) {
      IntStream.range(0, 5000).forEach(i -> desk.write("f" + i, 0, Rig.text(2000, i)));
    }
    source.snapshots().create(DEFAULT, "s");
    try (Rig fitting = new Rig(source.engine().source(DEFAULT).snapshot("s").deviceBytes())) {
      new Backup(source.engine(), DEFAULT, fitting::engine, "new", TransferListener.NONE)
          .restore("old", "s");
      assertThat(names(fitting, null)).hasSize(5000);
    }
  }

  @Test
  void aCutTransferChangesNothingAndResumes() {
    write(source, "old", 1);
    replicate();
    try (Desk desk = source.open(DEFAULT)) {
      desk.write("large", 0, Rig.noise(20 * MIB, 0));
      desk.remove("old");
    }
    TransferListener cut =
        done -> {
          if (done > 15 * MIB) {
            throw new FxfsException(ErrorCode.IO, "cut");
          }
        };
    Rig.assertFails(
        ErrorCode.IO,
        () -> new Backup(source.engine(), DEFAULT, copy::engine, "copy", cut).replicate(false));
    source.remount();
    copy.remount();
    assertThat(names(copy, null)).containsExactly("old");
    assertThat(copy.engine().volumes().all()).hasSize(1);
    write(source, "later", 2);
    assertThat(replicate().sentBytes()).isBetween(4L * MIB, 8L * MIB);
    assertThat(names(copy, null)).containsExactly("large", "later");
    assertThat(copy.dataBytes()).isEqualTo(source.dataBytes());
  }

  @Test
  void aChangedCopyIsReplacedOnlyOnRequestAndKeptInASnapshot() {
    write(source, "a", 1);
    replicate();
    try (Desk desk = copy.open(DEFAULT)) {
      desk.vfs().noteAccess(desk.id("a"), AccessTimePolicy.ALWAYS);
    }
    write(source, "b", 2);
    replicate();
    write(copy, "mine", 3);
    copy.remount();
    assertThat(copy.engine().volume(DEFAULT).lineage().snapshots())
        .as("held for nothing")
        .isEmpty();
    Rig.assertFails(ErrorCode.NOT_PERMITTED, this::replicate);
    backup(DEFAULT).replicate(true);
    assertThat(names(copy, null)).containsExactly("a", "b");
    assertThat(names(copy, snapshots(copy).get(0))).containsExactly("a", "b", "mine");
    assertThat(copy.dataBytes()).as("data that came again is shared").isEqualTo(3 * 40L * KIB);
  }

  @Test
  void anotherVolumeOrAnOlderCopyOfTheSourceIsRefused() {
    write(source, "a", 1);
    replicate();
    try (Rig older = new Rig(source.device().copy(), Options.defaults().withBackground(false));
        Rig other = new Rig(16 * MIB)) {
      write(source, "b", 2);
      replicate();
      Rig.assertFails(
          ErrorCode.NOT_PERMITTED,
          () ->
              new Backup(older.engine(), DEFAULT, copy::engine, "copy", TransferListener.NONE)
                  .replicate(false));
      Rig.assertFails(
          ErrorCode.EXISTS,
          () ->
              new Backup(other.engine(), DEFAULT, copy::engine, "copy", TransferListener.NONE)
                  .replicate(true));
    }
    assertThat(names(copy, null)).containsExactly("a", "b");
  }

  @Test
  void theCopyKeepsASnapshotWhoseNameTheSourceUsesAgain() {
    write(source, "a", 1);
    source.snapshots().create(DEFAULT, "daily");
    replicate();
    source.snapshots().delete(DEFAULT, "daily");
    write(source, "b", 2);
    source.snapshots().create(DEFAULT, "daily");
    replicate();
    assertThat(snapshots(copy)).containsExactly("daily.1", "daily");
    assertThat(names(copy, "daily.1")).containsExactly("a");
    source.snapshots().rename(DEFAULT, "daily", "kept");
    assertThat(replicate().snapshots()).isEmpty();
  }

  @Test
  void aNewPassphraseReachesTheCopy() {
    source.create("v", false, true);
    backup("v").replicate(false);
    byte[] next = {'n'};
    source.volumes().rekey("v", Rig.PASSPHRASE, next);
    assertThat(backup("v").replicate(false).changed()).isTrue();
    copy.engine().volumes().use("v", null, next).close();
    Rig.assertFails(ErrorCode.ACCESS_DENIED, () -> copy.open("v"));
  }

  @Test
  void aReadOnlySourceIsCopiedAsItIs() {
    write(source, "a", 1);
    source.snapshots().create(DEFAULT, "s");
    write(source, "b", 2);
    source.engine().sync();
    try (Engine frozen = Engine.open(source.device().copy().readOnlyView(), Options.defaults())) {
      for (boolean first : List.of(true, false)) {
        assertThat(
                new Backup(frozen, DEFAULT, copy::engine, "copy", TransferListener.NONE)
                    .replicate(false)
                    .changed())
            .isEqualTo(first);
      }
    }
    assertThat(names(copy, "s")).containsExactly("a");
    assertThat(names(copy, null)).containsExactly("a", "b");
  }

  @Test
  void damagedDataFailsTheTransferOrStaysAnErrorInTheCopy() {
    write(source, "bad", 1);
    write(source, "good", 2);
    try (Desk desk = source.open(DEFAULT)) {
      Extent extent = source.engine().volume(DEFAULT).tree().extentsOf(desk.id("bad")).get(0);
      source.device().flipBit((extent.deviceBlock() + 1) * 4096, 0);
    }
    Rig.assertFails(ErrorCode.CORRUPT, this::replicate);
    List<String> lines = new ArrayList<>();
    TransferListener listener =
        new TransferListener() {
          @Override
          public void progressed(long doneBytes) {}

          @Override
          public void lost(String line) {
            lines.add(line);
          }
        };
    new Backup(source.engine(), DEFAULT, copy::engine, "copy", listener)
        .keepGoing(true)
        .replicate(false);
    assertThat(lines).containsExactly("/bad: bytes 4096 to 8191 are lost");
    try (Desk desk = copy.open(DEFAULT)) {
      assertThat(desk.read("good")).isEqualTo(Rig.noise(40 * KIB, 2));
      Rig.assertFails(ErrorCode.CORRUPT, () -> desk.read("bad"));
    }
  }

  @Test
  void aStreamThatIsCutDamagedOrMisplacedChangesNothing() throws IOException {
    for (int i = 1; i <= 3; i++) {
      try (Desk desk = source.open(DEFAULT)) {
        desk.write("f" + i, 0, Rig.noise(3 * MIB, i));
      }
      source.snapshots().create(DEFAULT, "s" + i);
    }
    byte[] second = send("s1", "s2");
    assertThatThrownBy(() -> receive(second)).hasMessageContaining("needs the snapshot s1 of");
    assertThat(receive(send(null, "s1"))).isTrue();
    assertThatThrownBy(() -> receive(send("s2", "s3")))
        .hasMessageContaining("needs the snapshot s2 of")
        .hasMessageEndingWith("send --from s1");
    for (int at : new int[] {20, 300, second.length / 2, second.length - 33, second.length - 1}) {
      byte[] damaged = second.clone();
      damaged[at] ^= 1;
      assertThatThrownBy(() -> receive(damaged)).hasMessageContaining("the stream is damaged");
      assertThatThrownBy(() -> receive(Arrays.copyOf(second, at)))
          .hasMessageContaining("cut short");
      assertThat(names(copy, null)).containsExactly("f1");
      assertThat(copy.dataBytes()).isEqualTo(3 * MIB);
    }
    assertThat(receive(second)).isTrue();
    assertThat(receive(second)).isFalse();
    assertThat(receive(send("s1", "s3"))).as("from an older snapshot than the newest").isTrue();
    assertThat(snapshots(copy)).containsExactly("s1", "s2", "s3");
    assertThat(copy.dataBytes()).isEqualTo(9 * MIB);
    assertThat(names(copy, null)).containsExactly("f1", "f2", "f3");
  }

  @Test
  void aStreamFromAUsersSnapshotHasTheNamesThatACompactionForgot() throws IOException {
    write(source, "gone", 1);
    source.snapshots().create(DEFAULT, "s1");
    try (Desk desk = source.open(DEFAULT)) {
      desk.remove("gone");
    }
    source.engine().compact();
    source.snapshots().create(DEFAULT, "s2");
    receive(send(null, "s1"));
    receive(send("s1", "s2"));
    assertThat(names(copy, null)).isEmpty();
  }

  private byte[] send(String from, String name) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    StreamWriter.send(source.engine(), DEFAULT, from, name, out, TransferListener.NONE);
    return out.toByteArray();
  }

  private boolean receive(byte[] stream) {
    return new Receiver(copy::engine, DEFAULT, TransferListener.NONE)
        .receive(StreamReader.open(new ByteArrayInputStream(stream)), false);
  }

  private Backup.Result replicate() {
    return backup(DEFAULT).replicate(false);
  }

  private Backup backup(String volume) {
    return new Backup(source.engine(), volume, copy::engine, "copy", TransferListener.NONE);
  }

  private static void write(Rig rig, String name, int seed) {
    try (Desk desk = rig.open(DEFAULT)) {
      desk.write(name, 0, Rig.noise(40 * KIB, seed));
    }
  }

  private static List<String> names(Rig rig, String snapshot) {
    try (Desk desk = rig.open(DEFAULT, snapshot)) {
      return desk.names();
    }
  }

  private static List<String> snapshots(Rig rig) {
    return rig.engine().source(DEFAULT).snapshots().stream()
        .map(ReplicationSnapshot::name)
        .filter(Objects::nonNull)
        .toList();
  }
}
