package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.backup.Backup;
import dev.fxfs.internal.backup.Destination;
import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.StreamWriter;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Mirror;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** What must not cost a backup or a promoted volume its snapshots. */
class BackupSafetyTest {
  private static final Options OPTIONS = Options.defaults().withBackground(false);

  private final Rig source = new Rig(64 * MIB);
  private Rig copy = new Rig(16 * MIB);

  @AfterEach
  void bothAreClean() {
    for (Rig rig : List.of(source, copy)) {
      rig.close();
      Fixture.fsck(rig.device());
    }
  }

  @Test
  void aPromotionThatWouldGiveTwoSnapshotsOneNameIsRefused() {
    source.snapshots().create(DEFAULT, "good");
    source.volumes().createFrom(DEFAULT, "good", "clone", Compression.NONE, Limit.UNLIMITED);
    write(source, "clone", "tested");
    source.snapshots().create("clone", "good");
    Rig.assertFails(ErrorCode.EXISTS, () -> source.engine().promote("clone"));

    source.snapshots().rename("clone", "good", "better");
    source.engine().promote("clone");
    assertThat(names(source, DEFAULT, "good")).isEmpty();
    assertThat(names(source, DEFAULT, "better")).containsExactly("tested");
  }

  @Test
  void aStreamReplacesTheKeyOfEarlierSnapshotsOnlyOnRequest() throws IOException {
    source.create("v", false, true);
    write(source, "v", "a");
    source.snapshots().create("v", "one");
    receive(send("v", null, "one"), "v", false);
    byte[] next = {'n'};
    source.volumes().rekey("v", Rig.PASSPHRASE, next);
    source.snapshots().create("v", "two");
    byte[] second = send("v", "one", "two");

    Rig.assertFails(ErrorCode.NOT_PERMITTED, () -> receive(second, "v", false));
    assertThat(names(copy, "v", "one")).containsExactly("a");
    receive(second, "v", true);
    copy.engine().volumes().use("v", "one", next).close();
    assertThat(copy.engine().volume("v").lineage().snapshots()).hasSize(2);
  }

  @Test
  void aSnapshotThatTheBackupLostInARepairIsSentAgain() {
    write(source, DEFAULT, "a");
    source.snapshots().create(DEFAULT, "one");
    replicate(false);
    copy.engine().trim(copy.device()::discard);
    long treeId = copy.engine().volume(DEFAULT).tree().id();
    copy.close();
    FsckRescueTest.destroyLayers(copy.device(), treeId);
    Fsck.repair(copy.device(), Fsck.Options.defaults());
    copy = new Rig(copy.device(), OPTIONS);

    assertThat(replicate(true).snapshots()).containsExactly("one");
    assertThat(names(copy, DEFAULT, "one")).containsExactly("a");
  }

  @Test
  void aFullDiskDoesNotDiscardTheDraftThatIsBeingOpened() throws IOException {
    try (Desk desk = source.open(DEFAULT)) {
      IntStream.range(0, 500).forEach(i -> desk.write("f" + i, 0, Rig.noise(2000, i)));
    }
    source.snapshots().create(DEFAULT, "one");
    write(source, DEFAULT, "a");
    source.snapshots().create(DEFAULT, "two");
    receive(send(DEFAULT, null, "one"), DEFAULT, false);
    // Gives the volume a record that a draft must delete.
    try (Desk desk = copy.open(DEFAULT)) {
      long id = desk.make("p", FileType.DIRECTORY, 0);
      copy.volumes().setQuota(DEFAULT, QuotaScope.project(id), new Limit(MIB, 10));
    }
    copy.snapshots().create(DEFAULT, "mine");
    copy.create("other", false, false);
    try (Desk desk = copy.open("other")) {
      long freeBytes = desk.vfs().space().availableBytes();
      desk.write("big", 0, Rig.noise((int) freeBytes - 128 * KIB, 0));
    }
    byte[] second = send(DEFAULT, "one", "two");
    Rig.assertFails(ErrorCode.NO_SPACE, () -> receive(second, DEFAULT, true));
    assertThat(copy.engine().volumes().drafts()).isEmpty();

    try (Desk desk = copy.open("other")) {
      desk.remove("big");
    }
    receive(second, DEFAULT, true);
    assertThat(names(copy, DEFAULT, null)).isEqualTo(names(source, DEFAULT, null));
  }

  @Test
  void aBackupForgetsTheFilesThatNoneOfItsSnapshotsHas() {
    Destination compacting =
        new Destination() {
          @Override
          public Engine engine() {
            return copy.engine();
          }

          @Override
          public void compact() {
            copy.engine().compact();
          }
        };
    List<Long> bounds = new ArrayList<>();
    for (int round = 0; round < 8; round++) {
      try (Desk desk = source.open(DEFAULT)) {
        desk.names().forEach(desk::remove);
        for (int i = 0; i < 200; i++) {
          desk.file(round + "-" + i);
        }
      }
      new Backup(source.engine(), DEFAULT, compacting, "copy", TransferListener.NONE)
          .replicate(false);
      bounds.add(copy.engine().volume(DEFAULT).tree().boundBytes());
    }
    assertThat(bounds.get(7)).as("%s", bounds).isLessThan(bounds.get(2) * 11 / 10);
  }

  @Test
  @Timeout(value = 20, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void directoriesThatListEachOtherDoNotHangALoad() {
    List<Long> ids = new ArrayList<>();
    try (Desk desk = source.open(DEFAULT)) {
      long top = desk.make("p", FileType.DIRECTORY, 0);
      for (String path : List.of("p/a", "b")) {
        ids.add(desk.make(path, FileType.DIRECTORY, 0));
        desk.file(path + "/f");
      }
      source.volumes().setQuota(DEFAULT, QuotaScope.project(top), new Limit(MIB, 10));
    }
    Map<Key, byte[]> forged = new HashMap<>();
    for (long directory : ids) {
      for (long child : ids) {
        forged.put(
            new Key.Entry(directory, child),
            new EntryRecord(child, ObjectKind.DIRECTORY, new byte[] {'x'}).encode());
      }
    }
    loadWith(forged);
    copy.remount();
    assertThat(names(copy, "v", null)).containsExactly("b", "p");
    copy.volumes().delete("v");
  }

  @Test
  void aLoadCannotUseUpTheIdsOfAVolume() {
    Rig.assertFails(
        ErrorCode.CORRUPT,
        () ->
            loadWith(Map.of(new Key.Totals(), new TreeTotals(1, 0, Long.MAX_VALUE).encode(false))));
  }

  /** Loads the source's volume as "v", with these records among its own. */
  private void loadWith(Map<Key, byte[]> forged) {
    ReplicationSource volume = source.engine().source(DEFAULT);
    Map<byte[], Mirror.Stored> records = new TreeMap<>(Arrays::compareUnsigned);
    Mirror.list(volume.take(Mirror.OWNER)).forEach(one -> records.put(one.key().array(), one));
    forged.forEach(
        (key, value) -> {
          byte[] place = new ByteWriter(32).u8(0).u8(0).raw(key.encode()).toArray();
          records.put(place, Mirror.Stored.of(place, value, new byte[0]));
        });
    Mirror.load(copy.engine(), "v", volume.settings(), List.copyOf(records.values())).finish();
  }

  private byte[] send(String volume, String from, String name) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    StreamWriter.send(source.engine(), volume, from, name, out, TransferListener.NONE);
    return out.toByteArray();
  }

  private void receive(byte[] stream, String volume, boolean takeOver) {
    new Receiver(copy::engine, volume, TransferListener.NONE)
        .receive(StreamReader.open(new ByteArrayInputStream(stream)), takeOver);
  }

  private Backup.Result replicate(boolean takeOver) {
    return new Backup(source.engine(), DEFAULT, copy::engine, "copy", TransferListener.NONE)
        .replicate(takeOver);
  }

  private static void write(Rig rig, String volume, String name) {
    try (Desk desk = rig.open(volume)) {
      desk.write(name, 0, Rig.noise(40 * KIB, name.hashCode()));
    }
  }

  private static List<String> names(Rig rig, String volume, String snapshot) {
    try (Desk desk = rig.open(volume, snapshot)) {
      return desk.names();
    }
  }
}
