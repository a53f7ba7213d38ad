package dev.fxfs.internal.shared;

import static dev.fxfs.internal.device.Failures.assertFails;
import static dev.fxfs.internal.shared.FileBytes.MIB;
import static dev.fxfs.internal.shared.FileBytes.assertHolds;
import static dev.fxfs.internal.shared.FileBytes.create;
import static dev.fxfs.internal.shared.FileBytes.patched;
import static dev.fxfs.internal.shared.FileBytes.random;
import static dev.fxfs.internal.shared.FileBytes.read;
import static dev.fxfs.internal.shared.FileBytes.write;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.s3.client.MemoryStorage;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.SortedMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** File data in objects: where it goes, when it is collected, and what a check finds. */
@Timeout(60)
class ObjectDataTest {
  private static final int BLOCK = SharedFileSystem.DEFAULT_BLOCK_BYTES;

  private final MemoryCluster cluster = new MemoryCluster();
  private final MemoryStorage storage = new MemoryStorage();
  private final Mounts mounts = new Mounts(cluster, BLOCK, storage);
  private final MemoryStorage ofA = storage.client();
  private final Mounts.Client a = halted(mounts.mount(mounts.connect(), ofA));
  private final Mounts.Client b = halted(mounts.mount());

  @AfterEach
  void check() {
    mounts.close();
  }

  @Test
  void largeWritesGoToObjectsAndSmallFilesStayInTheCluster() {
    long large = create(a, "large", random(1, 8 * MIB));
    assertThat(cluster.storedBytes()).isLessThan(32 << 10);
    long small = create(a, "small", random(2, BLOCK));
    mounts.settle();
    assertThat(objectSizes()).hasSize(8).containsOnly(MIB);
    assertHolds(b, large, random(1, 8 * MIB));
    assertHolds(b, small, random(2, BLOCK));
  }

  @Test
  void smallWritesNeedNoObjectAndAreMovedInTheBackground() {
    Mounts.Client live = mounts.mount();
    live.backend().haltBackground();
    byte[] bytes = random(1, MIB);
    long file = create(live, "f", new byte[0]);
    for (int at = 0; at < MIB; at += 16384) {
      write(live, file, at, Arrays.copyOfRange(bytes, at, at + 16384));
    }
    assertThat(objectSizes()).isEmpty();
    Inode before = b.vfs().getAttributes(file);
    mounts.endLeaseOf(live);
    mounts.mount();
    Mounts.await("the move", () -> mounts.count(KeyKind.MOVE) == 0);
    assertThat(objectSizes()).containsExactly(MIB);
    assertThat(cluster.storedBytes()).isLessThan(32 << 10);
    assertThat(b.vfs().getAttributes(file)).isEqualTo(before);
    assertHolds(b, file, bytes);
  }

  @Test
  void overwrittenRangesAreMerged() {
    byte[] bytes = random(0, MIB);
    long file = create(a, "f", bytes);
    Random random = new Random(1);
    for (int i = 0; i < 100; i++) {
      int at = random.nextInt(MIB - 10);
      write(a, file, at, random(i, 10));
      bytes = patched(bytes, at, random(i, 10));
      mounts.settle();
      assertThat(objectSizes()).hasSizeLessThanOrEqualTo(4);
      assertThat(storage.storedBytes()).isLessThan(2 * MIB);
    }
    assertHolds(b, file, bytes);
    a.files().set("f", AttributeChange.NONE.withSize(2 * BLOCK));
    mounts.settle();
    assertThat(storage.storedBytes()).isLessThan(4 * BLOCK);
  }

  @Test
  void aCopySharesObjectsUntilItsLastUserIsGone() {
    byte[] bytes = random(1, 3 * MIB + 200_000);
    long source = create(a, "source", bytes);
    long target = create(a, "target", new byte[] {1});
    int requests = ofA.requests().size();
    assertThat(a.vfs().copy(source, 0, target, 0, Long.MAX_VALUE)).isEqualTo(bytes.length);
    assertThat(ofA.requests()).hasSize(requests);
    write(a, source, 0, new byte[MIB]);
    a.files().unlink("source");
    mounts.settle();
    assertThat(objectSizes()).hasSize(4);
    assertHolds(b, target, bytes);
    a.files().unlink("target");
    mounts.settle();
    assertThat(objectSizes()).isEmpty();
  }

  @Test
  void anUploadIsKeptWhileItsWriterHasItsLease() {
    long file = create(a, "f", new byte[0]);
    Intercepted slow = new Intercepted(mounts.connect());
    Mounts.Client writer = halted(mounts.mount(slow.store(Duration.ofSeconds(30)), storage));
    write(writer, file, 0, random(1, MIB));
    slow.beforeNextCommit(
        () -> {
          storage.advance(Duration.ofDays(1000));
          b.backend().settle();
          assertThat(mounts.check(true).findings()).isEmpty();
        });
    write(writer, file, MIB, random(2, MIB));
    assertHolds(b, file, patched(random(1, MIB), MIB, random(2, MIB)));
  }

  @Test
  void aCommitThatArrivesAfterItsObjectWasCollectedIsRefused() {
    long file = create(a, "f", new byte[0]);
    Intercepted slow = new Intercepted(mounts.connect());
    Mounts.Client writer = halted(mounts.mount(slow.store(Duration.ofSeconds(30)), storage));
    write(writer, file, 0, random(1, MIB));
    List<Runnable> late = new ArrayList<>();
    slow.delayNextCommit(late::add);
    assertFails(ErrorCode.IO, () -> write(writer, file, MIB, random(2, MIB)));
    mounts.settle();
    assertThat(objectSizes()).as("while the commit may still arrive").hasSize(2);
    mounts.endLeaseOf(writer);
    b.backend().settle();
    assertThat(objectSizes()).hasSize(1);
    assertThatThrownBy(late.get(0)::run).isInstanceOf(KvConflictException.class);
    assertHolds(b, file, random(1, MIB));
  }

  @Test
  void aWriteDuringAMoveIsKept() {
    byte[] bytes = random(1, 100_000);
    long file = create(a, "f", bytes);
    once("PUT", () -> write(b, file, 5, new byte[] {7}));
    mounts.settle();
    assertHolds(a, file, patched(bytes, 5, new byte[] {7}));
    assertThat(mounts.count(KeyKind.MOVE)).isZero();
  }

  @Test
  void aFullClusterLeavesNoObjectsBehind() {
    Intercepted full = new Intercepted(mounts.connect());
    Mounts.Client writer = halted(mounts.mount(full.store(Duration.ofSeconds(30)), storage));
    long file = create(writer, "f", random(1, MIB));
    write(writer, file, MIB, random(2, 100));
    for (Runnable call :
        List.<Runnable>of(
            () -> write(writer, file, 2 * MIB, random(3, MIB)), writer.backend()::settle)) {
      full.beforeNextCommit(
          () -> {
            throw new FxfsException(ErrorCode.NO_SPACE, "full");
          });
      assertFails(ErrorCode.NO_SPACE, call::run);
    }
    writer.backend().settle();
    assertThat(objectSizes()).containsExactlyInAnyOrder(MIB, 100);
  }

  @Test
  void aReaderWhoseObjectIsCollectedReadsTheNewBytes() {
    long file = create(b, "f", random(1, MIB));
    once(
        "GET",
        () -> {
          write(b, file, 0, random(2, MIB));
          b.backend().settle();
          assertThat(objectSizes()).hasSize(1);
        });
    assertHolds(a, file, random(2, MIB));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aWriteThatLosesARaceUploadsOnlyOnce(boolean changesItsBlocks) {
    long file = create(b, "f", new byte[0]);
    int offset = changesItsBlocks ? 100 : BLOCK;
    once("PUT", () -> write(b, file, 0, new byte[] {7}));
    write(a, file, offset, random(1, MIB / 2));
    assertThat(ofA.requests()).filteredOn(request -> request.startsWith("PUT")).hasSize(1);
    mounts.settle();
    assertThat(objectSizes()).hasSize(1);
    assertHolds(b, file, patched(new byte[] {7}, offset, random(1, MIB / 2)));
  }

  @Test
  void aWriteWhoseUploadOutlastsTheClustersTimeOutMayStillLoseARace() {
    Duration timeout = Duration.ofMillis(300);
    Mounts.Client hasty =
        halted(mounts.mount(new Intercepted(mounts.connect()).store(timeout), ofA));
    long file = create(b, "f", new byte[0]);
    once(
        "PUT",
        () -> {
          write(b, file, 0, new byte[] {7});
          new CompletableFuture<Boolean>()
              .completeOnTimeout(true, timeout.toMillis(), TimeUnit.MILLISECONDS)
              .join();
        });
    write(hasty, file, BLOCK, random(1, MIB / 2));
    assertHolds(b, file, patched(new byte[] {7}, BLOCK, random(1, MIB / 2)));
  }

  @Test
  void readsRunAheadAndAreCachedWithinABound() {
    int objects = ObjectCache.MAX_BYTES / MIB + 8;
    long file = create(b, "f", new byte[objects * MIB]);
    ByteBuffer buffer = ByteBuffer.allocate(MIB);
    int before = ofA.requests().size();
    a.vfs().read(file, 0, buffer.clear());
    a.vfs().read(file, MIB, buffer.clear());
    Mounts.await("two more objects", () -> ofA.requests().size() == before + 4);
    for (int i = 2; i < objects; i++) {
      a.vfs().read(file, (long) i * MIB, buffer.clear());
      // A thread that fell far behind would fetch an object again that has left the cache.
      int fetched = Math.min(objects, i + 1 + Math.min(8, i + 1));
      Mounts.await("the objects ahead", () -> ofA.requests().size() == before + fetched);
    }
    a.vfs().read(file, (objects - 3L) * MIB, buffer.clear());
    assertThat(ofA.requests()).hasSize(before + objects);
    a.vfs().read(file, 0, buffer.clear());
    assertThat(ofA.requests()).hasSize(before + objects + 1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aMissingOrDamagedObjectFailsReadsAndIsReported(boolean missing) {
    long file = create(a, "f", random(1, 2 * MIB));
    String key = storage.contents().firstKey();
    if (missing) {
      storage.delete(key);
    } else {
      storage.put(key, patched(random(1, MIB), 70_000, new byte[8]));
    }
    assertFails(ErrorCode.CORRUPT, () -> read(b, file));
    assertThat(b.vfs().read(file, MIB, ByteBuffer.allocate(MIB))).isEqualTo(MIB);
    assertThat(mounts.check(false).isClean()).isEqualTo(!missing);
    assertThat(mounts.check(true).findings().toString())
        .contains(key + (missing ? " is missing" : " is damaged"), "/f");
    a.files().unlink("f");
    mounts.settle();
    assertThat(objectSizes()).isEmpty();
  }

  @Test
  void aRepairDeletesOnlyLeakedObjectsAndRestoresLostRecords() {
    long file = create(a, "f", random(1, 2 * MIB));
    mounts.unmountAll();
    SortedMap<String, byte[]> before = storage.contents();
    String prefix = SharedFileSystem.describe(mounts.store()).uuid() + "/";
    storage.put(prefix + "0000000000000005-0000000000000001", new byte[1]);
    storage.delete(prefix + "marker");
    KvRecords.run(
        mounts.store(),
        records -> {
          List<byte[]> keys = records.scanKeys(KeyKind.OBJECT.key(), KeyKind.OBJECT.end(), 2);
          records.delete(keys.get(0));
          new ObjectUse(9, 16, true, 0, 0, 0)
              .write(records, ObjectId.in(KeyKind.OBJECT, keys.get(1)), 0);
        });
    assertFails(ErrorCode.IO, mounts::mount);
    assertThat(mounts.check(false).findings())
        .extracting(Finding::name)
        .containsExactlyInAnyOrder(
            "object-references", "object-references", "leaked-object", "bad-record");
    SharedCheck.run(mounts.store(), false, true, url -> storage);
    assertThat(mounts.check(true).findings()).isEmpty();
    assertThat(storage.contents().keySet()).isEqualTo(before.keySet());
    assertHolds(mounts.mount(), file, random(1, 2 * MIB));
  }

  @Test
  void anotherServerIsRefusedEvenAfterARepair() {
    create(a, "f", random(1, MIB));
    MemoryStorage other = new MemoryStorage();
    assertThat(SharedCheck.run(mounts.store(), false, true, url -> other).findings().toString())
        .contains("right server");
    assertFails(ErrorCode.IO, () -> mounts.mount(mounts.connect(), other));
    assertThat(other.contents()).isEmpty();
  }

  private void once(String method, Runnable action) {
    AtomicBoolean due = new AtomicBoolean(true);
    ofA.before(
        request -> {
          if (request.startsWith(method) && due.getAndSet(false)) {
            action.run();
          }
        });
  }

  private List<Integer> objectSizes() {
    return storage.contents().entrySet().stream()
        .filter(object -> !object.getKey().endsWith("marker"))
        .map(object -> object.getValue().length)
        .toList();
  }

  private static Mounts.Client halted(Mounts.Client client) {
    client.backend().haltBackground();
    return client;
  }
}
