package dev.fxfs.internal.shared;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.fsck.Severity;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.XattrName;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Each fault is planted, found, repaired, and then gone. */
class CheckTest {
  private static final int BLOCK = 4096;
  private static final String LONG_TEXT = "x".repeat(3 * BLOCK + 5);

  private final Mounts mounts = new Mounts(new MemoryCluster(), BLOCK);
  private final KvStore store = mounts.store();
  private final BlockLayout layout = BlockLayout.of(SharedSuperblock.read(store), store);
  private final Map<String, Long> ids = new HashMap<>();

  @BeforeEach
  void fill() {
    Mounts.Client client = mounts.mount();
    PathClient files = client.files();
    files.make("d/", "d/e/", "d/e/small", "d/large", "other/");
    files.write(files.id("d/large"), 0, LONG_TEXT);
    files.link("d/large", "link");
    client.vfs().setXattr(files.id("link"), XattrName.of("user.a"), new byte[1], XattrMode.ANY);
    files.walk().forEach((path, inode) -> ids.put(path, inode.id()));
    mounts.unmountAll();
  }

  @AfterEach
  void close() {
    mounts.close();
  }

  @Test
  void anIntactFileSystemIsCountedInRangesOfAnySizeAndLeftAlone() {
    long commits = store.stats().commits();
    for (int window : new int[] {1, 2, 100}) {
      assertThat(SharedCheck.run(store, true, true, window, mounts.connector()))
          .isEqualTo(new Report(List.of(), 2, 4, LONG_TEXT.length() + 9, false));
    }
    assertThat(store.stats().commits()).isEqualTo(commits);
  }

  @Test
  void wrongCountsAndFlagsAreCorrected() {
    change("link", node -> node.inode = node.inode.withLinks(1));
    repair(Defect.LINK_COUNT);
    change("link", node -> node.inode = node.inode.withLinks(0));
    repair(Defect.LINK_COUNT);
    change("d", node -> node.inode = node.inode.withLinks(9).withSize(0, 0));
    repair(Defect.DIRECTORY_SIZE, Defect.LINK_COUNT);
    change("d/e", node -> node.inode = node.inode.withParent(ids.get("other")));
    repair(Defect.WRONG_PARENT);
    change("link", node -> node.blockLimit = node.blocks = 1);
    repair(Defect.BLOCK_COUNT);
    change("link", node -> node.inode = node.inode.withSize(7, 0));
    repair(Defect.DATA_PAST_END);
    change("link", node -> node.mayHaveXattrs = false);
    repair(Defect.OBJECT_FLAGS);

    PathClient files = mounts.mount().files();
    assertThat(files.walk().keySet()).isEqualTo(ids.keySet());
    assertThat(files.read(files.id("link"), 3 * BLOCK)).isEqualTo("xxxxx");
  }

  @Test
  void aDamagedEntryLeavesItsSubtreeInLostAndFound() {
    flip(entryKey("d", "e"));
    repair(Defect.BAD_RECORD, Defect.LINK_COUNT, Defect.ORPHAN);

    PathClient files = mounts.mount().files();
    assertThat(files.read("lost+found/#" + ids.get("d/e") + "/small")).isEqualTo("d/e/small");
    assertThat(files.stat("lost+found").permissions()).isEqualTo(0700);
  }

  @Test
  void aLoopIsBroken() {
    KvRecords.run(
        store,
        records -> {
          records.delete(entryKey("", "d"));
          entries(records).add(ids.get("d/e"), Name.of("d"), ids.get("d"), FileType.DIRECTORY);
        });
    change("d", node -> node.inode = node.inode.withParent(ids.get("d/e")));
    repair(Defect.DIRECTORY_LOOP, Defect.DIRECTORY_SIZE, Defect.LINK_COUNT);

    assertThat(mounts.mount().files().walk())
        .containsKey("lost+found/#" + ids.get("d/e") + "/d/large");
  }

  @Test
  void entriesThatAreWrongAreRemovedOrRewritten() {
    addEntry("other", "again", ids.get("d/e"), FileType.DIRECTORY);
    repair(Defect.EXTRA_DIRECTORY_NAME, Defect.DIRECTORY_SIZE, Defect.LINK_COUNT);
    addEntry("other", "nowhere", 999, FileType.REGULAR);
    repair(Defect.DANGLING_ENTRY, Defect.DIRECTORY_SIZE);
    KvRecords.run(store, records -> records.delete(entryKey("", "link")));
    addEntry("", "link", ids.get("link"), FileType.FIFO);
    repair(Defect.ENTRY_KIND);

    assertThat(mounts.mount().files().walk().keySet()).isEqualTo(ids.keySet());
  }

  @Test
  void aLostInodeIsRebuiltIfAnythingIsLeftOfIt() {
    flip(KeyKind.INODE.key(ids.get("link")));
    flip(KeyKind.INODE.key(ids.get("d/e/small")));
    repair(Defect.BAD_RECORD);
    for (String path : List.of("", "d")) {
      KvRecords.run(store, records -> records.delete(KeyKind.INODE.key(ids.get(path))));
      repair(Defect.MISSING_OBJECT);
    }

    PathClient files = mounts.mount().files();
    assertThat(files.walk()).containsOnlyKeys("", "d", "d/e", "d/large", "link", "other");
    assertThat(files.read(files.id("link"), 3 * BLOCK)).isEqualTo("xxxxx");
  }

  @Test
  void damagedMisplacedAndMissingBlocksAreNamedAndStayErrors() {
    long id = ids.get("link");
    flip(KeyKind.BLOCK.key(id, 1));
    store.run(kv -> kv.put(KeyKind.BLOCK.key(id, 2), kv.get(KeyKind.BLOCK.key(id, 0))));
    assertThat(SharedCheck.check(store, false).isClean()).isTrue();
    KvRecords.run(store, records -> records.delete(KeyKind.BLOCK.key(id, 3)));

    Report report = SharedCheck.repair(store, true);
    assertThat(report.hasUncorrected()).isTrue();
    assertThat(report.findings())
        .allMatch(found -> found.is(Defect.BAD_DATA))
        .allMatch(found -> Set.of("/link", "/d/large").contains(found.path()))
        .extracting(Finding::message)
        .containsExactly(
            "inode " + id + " has 2 damaged blocks, the first being block 1",
            "inode " + id + " has lost 1 blocks");
    PathClient files = mounts.mount().files();
    for (int index = 1; index <= 3; index++) {
      long offset = index * BLOCK;
      assertFails(ErrorCode.CORRUPT, () -> files.read(id, offset));
    }
    files.unlink("link");
    files.unlink("d/large");
  }

  @Test
  void damageToTheBookkeepingIsRepaired() {
    KvRecords.run(store, records -> records.putNumber(KeyKind.NEXT_INODE.key(), 3));
    PathClient files = mounts.mount().files();
    assertFails(ErrorCode.CORRUPT, () -> files.make("new"));
    repair(Defect.TREE_TOTALS);
    files.make("new");
    mounts.unmountAll();

    KvRecords.run(store, records -> records.putNumber(KeyKind.CLEANUP.key(ids.get("link")), 0));
    repair(Defect.GRAVEYARD_MARKER);
    flip(KeyKind.xattrKey(ids.get("link"), XattrName.of("user.a")));
    store.run(kv -> kv.put(KeyKind.LOCKS.key(ids.get("link")), new byte[9]));
    repair(Defect.BAD_RECORD);
    KvRecords.run(store, records -> records.put(KeyKind.HANDLE.key(5, 77), KvRecords.EMPTY));
    KvRecords.run(store, new UsedSpace(1, 1)::writeBase);
    assertThat(SharedCheck.repair(store, false).findings())
        .extracting(Finding::name)
        .containsExactly("stale-claim", "tree-totals");
    assertThat(SharedFileSystem.describe(store).usedInodes()).isEqualTo(7);
  }

  @Test
  void anOrphanThatWasForgottenIsDeletedByTheNextMount() {
    Mounts.Client client = mounts.mount();
    long id = client.vfs().createUnnamed(Vfs.ROOT, 0600, PathClient.OWNER).id();
    KvRecords.run(store, records -> records.delete(KeyKind.CLEANUP.key(id)));
    mounts.unmountAll();
    repair(Defect.GRAVEYARD_MARKER);

    mounts.mount().backend().settle();
    assertThat(mounts.count(KeyKind.INODE)).isEqualTo(6);
  }

  @Test
  void theManualListsEachFindingOfItsOwnWithItsSeverity() throws IOException {
    List<String> rows =
        Files.readAllLines(Path.of("../docs/cluster.md")).stream()
            .filter(line -> line.matches("\\| `[a-z-]+` \\| (notice|error|loss) .*"))
            .map(line -> line.split("[|` ]+"))
            .map(cells -> cells[1] + " " + cells[2])
            .toList();
    assertThat(rows)
        .containsExactlyInAnyOrderElementsOf(
            Stream.of(SharedDefect.values())
                .map(defect -> defect.finding(""))
                .map(found -> found.name() + " " + found.severity().name().toLowerCase(Locale.ROOT))
                .toList());
  }

  @Test
  void aForeignKeyIsNamedAndLeftAlone() {
    store.run(kv -> kv.put(new byte[] {'?'}, new byte[1]));
    assertThat(SharedCheck.repair(store, false).isClean()).isTrue();
    assertThat(SharedCheck.check(store, false).findings())
        .extracting(Finding::name)
        .containsExactly("foreign-key");
  }

  private void repair(Defect... expected) {
    long commits = store.stats().commits();
    assertThat(SharedCheck.run(store, true, false, 2, mounts.connector()).findings())
        .filteredOn(found -> found.severity() != Severity.NOTICE)
        .extracting(Finding::name)
        .containsOnly(Stream.of(expected).map(Defect::label).toArray(String[]::new));
    assertThat(store.stats().commits()).as("commits of a check").isEqualTo(commits);
    Report repaired = SharedCheck.run(store, true, true, 2, mounts.connector());
    assertThat(repaired.repaired() && !repaired.hasUncorrected()).as("%s", repaired).isTrue();
    assertThat(SharedCheck.check(store, true).findings()).isEmpty();
  }

  private void change(String path, Consumer<KvInode> change) {
    KvRecords.run(
        store,
        records -> {
          KvInode node = KvInode.read(records, ids.get(path), layout);
          change.accept(node);
          node.write(records);
        });
  }

  private void flip(byte[] key) {
    store.run(
        kv -> {
          byte[] value = kv.get(key);
          value[0] ^= 1;
          kv.put(key, value);
        });
  }

  private void addEntry(String directory, String name, long child, FileType type) {
    KvRecords.run(
        store, records -> entries(records).add(ids.get(directory), Name.of(name), child, type));
  }

  private Dirents entries(KvRecords records) {
    return new Dirents(records, SharedSuperblock.read(store));
  }

  private byte[] entryKey(String directory, String name) {
    return KeyKind.ENTRY.key(
        ids.get(directory), SharedSuperblock.read(store).cookieOf(Name.of(name)));
  }
}
