package dev.fxfs.internal.device;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** One writer at a time, where the lock alone does not see to it. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class OwnerGuardTest {
  private static final long SIZE_BYTES = 16 << 20;
  private static final long RECORD_BLOCK = 2175;
  private static final long PID = ProcessHandle.current().pid();
  private static final String[] OTHER_PID_NAMESPACE = {"unshare", "-pf", "--mount-proc"};

  @TempDir Path folder;
  private Path image;
  private final List<String> loops = new ArrayList<>();

  @BeforeEach
  void createImage() {
    image = folder.resolve("image");
    try (FileDevice device = FileDevice.create(image, SIZE_BYTES)) {
      Blocks.write(device, 1, 1, 7);
    }
  }

  @AfterEach
  void detachLoops() throws Exception {
    for (String loop : loops) {
      OtherProcess.run("losetup", "--detach", loop);
    }
  }

  @Test
  void aWriterThatCopiesItsImageKeepsItAndTheCopyIsFree() throws Exception {
    try (FileDevice writer = writer(image)) {
      Path copy = Files.copy(image, folder.resolve("copy"));

      assertThat(OtherProcess.tries("write", image)).endsWith("in use by process " + PID);
      assertThat(OtherProcess.tries("read", image)).endsWith("in use by process " + PID);
      writer(copy).close();
      Blocks.write(writer, 1, 1, 8);
    }
    writer(image).close();
  }

  @Test
  void aWriterWhoseLockIsDroppedAgainAndAgainIsStillSeen() throws Exception {
    ExecutorService dropper = Executors.newSingleThreadExecutor();
    try (FileDevice unused = writer(image)) {
      Future<?> dropping = dropper.submit(this::dropLockUntilInterrupted);

      assertThat(OtherProcess.tries("write", image)).endsWith("in use by process " + PID);
      assertThat(dropping).isNotDone();
    } finally {
      dropper.shutdownNow();
    }
  }

  @Test
  void aBackupOfTheOpenImageOpensWhenItIsPutBack() throws IOException {
    byte[] backup;
    try (FileDevice unused = writer(image)) {
      backup = Files.readAllBytes(image);
    }
    Files.write(image, backup);

    writer(image).close();
  }

  @Test
  void anotherPidNamespaceIsRefusedAlthoughTheLockWasDropped() throws Exception {
    assumeRoot();
    try (FileDevice unused = writer(image)) {
      dropLock();

      assertThat(OtherProcess.triesWithin("write", image, OTHER_PID_NAMESPACE))
          .contains("in use by process " + PID + " of user 0");
    }
  }

  @Test
  void aKilledWriterNeedsNoCleaningUp() throws Exception {
    assertThat(OtherProcess.tries("die", image)).isEmpty();
    try (FileDevice next = FileDevice.open(image, false)) {
      assertThat(next.mayHaveUnseenWriter()).as("whether it had to wait").isFalse();
    }

    assumeRoot();
    OtherProcess.triesWithin("die", image, OTHER_PID_NAMESPACE);
    try (FileDevice next = writer(image)) {
      assertThat(next.mayHaveUnseenWriter()).isTrue();
    }
  }

  @Test
  void aRecordFromBeforeARebootHoldsNobodyBack() throws IOException {
    ThreadId now = ThreadId.current();
    ThreadId then =
        new ThreadId("an earlier boot", now.namespaces(), 0, PID, now.tid(), now.startTicks());
    plant(new OwnerRecord.Writer("host", then, StorageId.of(image, false)));

    writer(image).close();
  }

  @Test
  void aGarbledRecordHoldsNobodyBack() throws IOException {
    byte[] garbage = new byte[2 * BlockDevice.BLOCK_BYTES];
    new Random(1).nextBytes(garbage);
    try (FileChannel channel = FileChannel.open(image, WRITE)) {
      channel.write(ByteBuffer.wrap(garbage), (RECORD_BLOCK - 1) * BlockDevice.BLOCK_BYTES);
    }

    try (FileDevice writer = writer(image)) {
      assertThat(OwnerRecord.decode(Blocks.read(writer, RECORD_BLOCK, 1))).isNotNull();
    }
  }

  @Test
  void aRecordThatStaysUnreadableHoldsNobodyBack() throws IOException {
    try (HostFile unreadable =
        new HostFile(image, WRITE) {
          @Override
          void read(long offsetBytes, ByteBuffer into) throws IOException {
            throw new IOException("Input/output error");
          }
        }) {
      OwnerGuard guard = new OwnerGuard(image, unreadable, null, /* blockDevice= */ false);
      guard.start();
      try {
        assertThat(guard.writerState()).isEqualTo(ThreadId.State.ENDED);
        assertThatCode(guard::claimAndVerify).doesNotThrowAnyException();
      } finally {
        guard.close();
      }
    }
  }

  @Test
  void anOpenerWhoseDeviceWasTakenOverFailsAndChangesNothing() throws IOException {
    try (FileDevice stopped = writer(image)) {
      plant(null);
      assertFails(ErrorCode.IO, () -> Blocks.write(stopped, 1, 1, 9)).contains("taken over");
    }
    try (FileDevice reader = FileDevice.open(image, true)) {
      assertThat(Blocks.read(reader, 1, 1)).containsOnly(7);
      plant(new OwnerRecord.Writer("there", ThreadId.current(), StorageId.of(image, false)));
      assertFails(ErrorCode.IO, () -> Blocks.read(reader, 1, 1)).contains("by process " + PID);
    }
  }

  @Test
  void anImageWithoutARecordOpensOnAFullHostAndGetsOneWhenThereIsRoom() throws Exception {
    assumeRoot();
    Path host = Files.createDirectory(folder.resolve("host"));
    OtherProcess.run("mount", "-t", "tmpfs", "-o", "size=64k", "small", host.toString());
    try {
      Path old = host.resolve("image");
      try (FileChannel channel = FileChannel.open(old, CREATE_NEW, WRITE)) {
        channel.write(ByteBuffer.allocate(BlockDevice.BLOCK_BYTES), 0);
        channel.write(ByteBuffer.allocate(1), SIZE_BYTES - 1);
      }
      Path filler = Files.write(host.resolve("filler"), new byte[56 << 10]);

      try (FileDevice writer = writer(old)) {
        Blocks.write(writer, 0, 1, 7);
        assertFails(ErrorCode.NO_SPACE, () -> Blocks.write(writer, 1, 1, 7));

        Files.delete(filler);
        Blocks.write(writer, 1, 1, 7);
        assertThat(OwnerRecord.decode(Blocks.read(writer, RECORD_BLOCK, 1))).isNotNull();
      }
    } finally {
      OtherProcess.run("umount", host.toString());
    }
  }

  @Test
  void aReaderGetsItsLockBackAndIsNamed() throws Exception {
    try (FileDevice unused = FileDevice.open(image, true)) {
      dropLock();
      awaitLock();

      assertThat(OtherProcess.tries("write", image)).endsWith("in use by process " + PID);
    }
  }

  @Test
  void nothingIsWrittenBeforeTheFirstWriteOrWhileIdle() throws Exception {
    FileTime old = FileTime.fromMillis(1000);
    Files.setLastModifiedTime(image, old);
    FileDevice.open(image, false).close();
    assertThat(Files.getLastModifiedTime(image)).isEqualTo(old);

    try (FileDevice writer = writer(image)) {
      Files.setLastModifiedTime(image, old);
      dropLock();
      awaitLock();
      assertFails(ErrorCode.IO, () -> Blocks.write(writer, RECORD_BLOCK, 1, 1));
      assertThat(Files.getLastModifiedTime(image)).isEqualTo(old);
    }
  }

  @Test
  void aSecondNodeASecondLoopAndTheImageAreOneDevice() throws Exception {
    Path loop = attach(image);
    Path node = secondNodeOf(loop);
    try (FileDevice writer = writer(loop)) {
      for (Path other : List.of(node, attach(image), image)) {
        assertThat(OtherProcess.tries("read", other)).endsWith("in use by process " + PID);
      }
      Blocks.write(writer, 1, 1, 8);
    }
    try (FileDevice unused = writer(image)) {
      dropLock();
      assertThat(OtherProcess.tries("write", loop)).endsWith("in use by process " + PID);
    }
  }

  @Test
  void aWriterAnswersAClaimFromAnotherNodeAndPidNamespace() throws Exception {
    Path device = blockDeviceWithoutImage();
    try (FileDevice writer = writer(device)) {
      assertThat(OtherProcess.triesWithin("claim", secondNodeOf(device), OTHER_PID_NAMESPACE))
          .contains("in use by process " + PID);
      Blocks.write(writer, 1, 1, 8);
    }
  }

  @Test
  void ofTwoThatRaceThroughTwoNodesAtMostOneWins() throws Exception {
    Path device = blockDeviceWithoutImage();
    Path node = secondNodeOf(device);
    ExecutorService threads = Executors.newFixedThreadPool(2);
    int wins = 0;
    for (int round = 0; round < 100; round++) {
      try (FileDevice first = FileDevice.open(device, false);
          FileDevice second = FileDevice.open(node, false)) {
        CyclicBarrier start = new CyclicBarrier(2);
        List<Future<Boolean>> won =
            threads.invokeAll(List.of(racer(first, start), racer(second, start)));
        assertThat(won.get(0).get() && won.get(1).get()).isFalse();
        wins += won.get(0).get() || won.get(1).get() ? 1 : 0;
      }
    }
    threads.shutdown();
    assertThat(wins).isPositive();
  }

  @Test
  void blocksThatAFailedFlushLeftInTheCacheAreNotBelieved() throws Exception {
    assumeRoot();
    Path small = Files.createDirectory(folder.resolve("small"));
    OtherProcess.run("mount", "-t", "tmpfs", "-o", "size=256k", "none", small.toString());
    try {
      Path sparse = small.resolve("image");
      FileDevice.create(sparse, SIZE_BYTES).close();
      Path loop = attach(sparse);
      // The kernel empties a device's cache when its last user closes it.
      try (FileChannel keepsTheCache = FileChannel.open(loop)) {
        try (FileDevice failing = writer(loop)) {
          OtherProcess.run("sh", "-c", "cat /dev/zero >\"$0\" 2>&-", small + "/filler");
          Blocks.write(failing, 100, 1, 9);
          assertFails(ErrorCode.IO, failing::flush);
        }
        Files.delete(small.resolve("filler"));
        assertThat(firstByteOfBlock(keepsTheCache, 100)).isEqualTo((byte) 9);

        try (FileDevice next = FileDevice.open(loop, false)) {
          assertThat(Blocks.read(next, 100, 1)).containsOnly(0);
        }
        assertThat(firstByteOfBlock(keepsTheCache, 100)).isZero();
      }
    } finally {
      OtherProcess.run("umount", "--lazy", small.toString());
    }
  }

  private static byte firstByteOfBlock(FileChannel channel, long block) throws IOException {
    ByteBuffer one = ByteBuffer.allocate(1);
    channel.read(one, block * BlockDevice.BLOCK_BYTES);
    return one.get(0);
  }

  private static Callable<Boolean> racer(FileDevice device, CyclicBarrier start) {
    return () -> {
      start.await();
      try {
        device.claim(() -> {});
        return true;
      } catch (FxfsException refused) {
        return false;
      }
    };
  }

  private static FileDevice writer(Path path) {
    FileDevice device = FileDevice.open(path, false);
    device.claim(device::close);
    return device;
  }

  private void dropLock() throws IOException {
    Files.newInputStream(image).close();
  }

  private void awaitLock() throws IOException, InterruptedException {
    String inode = ":" + Files.getAttribute(image, "unix:ino") + " ";
    while (!Files.readString(Path.of("/proc/locks")).contains(inode)) {
      Thread.sleep(20);
    }
  }

  private boolean dropLockUntilInterrupted() throws IOException, InterruptedException {
    while (true) {
      dropLock();
      Thread.sleep(1);
    }
  }

  private void plant(OwnerRecord.@Nullable Writer writer) throws IOException {
    try (FileChannel channel = FileChannel.open(image, WRITE)) {
      byte[] record = new OwnerRecord(1, false, writer).encode();
      channel.write(ByteBuffer.wrap(record), RECORD_BLOCK * BlockDevice.BLOCK_BYTES);
    }
  }

  private Path attach(Path file) throws Exception {
    assumeRoot();
    String loop = OtherProcess.run("losetup", "--find", "--show", file.toString());
    assumeTrue(loop.startsWith("/dev/loop"), "needs a free loop device");
    loops.add(loop);
    return Path.of(loop);
  }

  /** With its image deleted, a loop device is like any disk. */
  private Path blockDeviceWithoutImage() throws Exception {
    Path loop = attach(image);
    Files.delete(image);
    return loop;
  }

  private Path secondNodeOf(Path device) throws Exception {
    Path node = folder.resolve("node");
    OtherProcess.run("cp", "-a", device.toString(), node.toString());
    return node;
  }

  private static void assumeRoot() {
    assumeTrue(Files.isWritable(Path.of("/dev/loop-control")), "needs root and loop devices");
  }
}
