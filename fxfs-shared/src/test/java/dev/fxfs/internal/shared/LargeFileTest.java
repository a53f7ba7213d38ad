package dev.fxfs.internal.shared;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvLimits;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.FileType;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Work that is larger than a transaction. The cluster refuses what is past etcd's limits. */
@Timeout(60)
class LargeFileTest {
  private static final int BLOCK = 4096;
  private static final int BLOCKS = 400;

  private final MemoryCluster cluster = new MemoryCluster();

  @ParameterizedTest
  @ValueSource(ints = {4 << 10, 8 << 10, 128 << 10, 256 << 10, 512 << 10})
  void theLongestWriteIsOneCommitAtAnyOffset(int blockBytes) {
    writeTheLongest(cluster, blockBytes);
  }

  @Test
  void tikvTakesTheLargestBlocks() {
    try (TikvStandIn standIn = TikvStandIn.start()) {
      writeTheLongest(standIn, 1 << 20);
    }
  }

  private static void writeTheLongest(TestCluster servers, int blockBytes) {
    try (Mounts mounts = new Mounts(servers, blockBytes)) {
      Mounts.Client client = mounts.mount();
      client.backend().haltBackground();
      client.files().make("f");
      long f = client.files().id("f");
      client.files().write(f, 4095, "x");
      client.vfs().locks().tryLock(f, FileLock.wholeFile(1, true));
      byte[] bytes = new byte[SharedFileSystem.describe(mounts.store()).maxWriteBytes()];
      for (int offset : new int[] {2 * blockBytes + 1, blockBytes + 1, 2 * blockBytes - 1}) {
        new Random(offset).nextBytes(bytes);
        long commits = client.store().stats().commits();
        client.vfs().write(f, offset, ByteBuffer.wrap(bytes));
        assertThat(client.store().stats().commits()).isEqualTo(commits + 1);
        assertThat(Arrays.mismatch(read(client, f, offset, bytes.length), bytes)).isEqualTo(-1);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void anInterruptedTruncateLooksCompleteToOthersWhoNeverSeeTheOldBytes(boolean sparse) {
    for (int commits = 0; commits < 3; commits++) {
      try (Mounts mounts = new Mounts(cluster, BLOCK)) {
        Mounts.Client dying = mounts.mount();
        long f = largeFile(dying, sparse);
        cluster.cutAfterCommits(commits, true);
        AttributeChange cut = AttributeChange.NONE.withSize(3);
        assertFails(ErrorCode.IO, () -> dying.vfs().setAttributes(f, cut));
        cluster.setReachable(true);
        assertThat(mounts.count(KeyKind.BLOCK)).isGreaterThan(1);
        assertThat(SharedCheck.check(mounts.store(), true).isClean()).isTrue();

        Mounts.Client other = mounts.mount();
        assertThat(other.files().read("f")).isEqualTo("xxx");
        other.files().set("f", AttributeChange.NONE.withSize(BLOCKS * BLOCK));
        byte[] expected = Arrays.copyOf("xxx".getBytes(UTF_8), BLOCKS * BLOCK);
        assertThat(Arrays.mismatch(read(other, f, 0, expected.length), expected)).isEqualTo(-1);
        assertThat(List.of(mounts.count(KeyKind.BLOCK), mounts.count(KeyKind.CLEANUP)))
            .containsExactly(1L, 0L);
      }
    }
  }

  @Test
  void anotherMountFinishesTheTruncateAndTheDeletionOfADeadOne() {
    try (Mounts mounts = new Mounts(cluster, BLOCK)) {
      Mounts.Client dying = mounts.mount();
      largeFile(dying, false);
      dying.files().rename("f", "gone", RenameMode.REPLACE);
      long f = largeFile(dying, false);
      dying.files().unlink("gone");
      cluster.cutAfterCommits(1, true);
      assertFails(ErrorCode.IO, dying.backend()::settle);
      cluster.setReachable(true);
      cluster.cutAfterCommits(0, true);
      assertFails(
          ErrorCode.IO, () -> dying.vfs().setAttributes(f, AttributeChange.NONE.withSize(0)));
      cluster.setReachable(true);
      assertThat(mounts.count(KeyKind.BLOCK)).isGreaterThan(BLOCKS);
      assertThat(SharedCheck.check(mounts.store(), true).isClean()).isTrue();

      mounts.endLeaseOf(dying);
      mounts.mount().backend().settle();
      assertThat(List.of(mounts.count(KeyKind.BLOCK), mounts.count(KeyKind.CLEANUP)))
          .containsOnly(0L);
    }
  }

  @Test
  void aDirectoryOfMoreThanOneScanIsListedAndEmptied() {
    try (Mounts mounts = new Mounts(cluster)) {
      Mounts.Client client = mounts.mount();
      int count = KvLimits.MAX_SCAN_ROWS + 10;
      IntStream.range(0, count).forEach(i -> client.files().create("f" + i, FileType.FIFO, 0));
      List<DirectoryEntry> entries = client.vfs().list(Vfs.ROOT, 0, Integer.MAX_VALUE);
      assertThat(entries.stream().map(DirectoryEntry::name).distinct().count()).isEqualTo(count);
      entries.forEach(entry -> client.vfs().unlink(Vfs.ROOT, entry.name()));
      client.backend().settle();
      assertThat(mounts.count(KeyKind.INODE)).isOne();
    }
  }

  private static long largeFile(Mounts.Client client, boolean sparse) {
    client.backend().haltBackground();
    long f = client.files().create("f", FileType.REGULAR, 0600).id();
    client.files().write(f, 0, "x".repeat(BLOCKS * BLOCK));
    if (sparse) {
      client.vfs().punchHole(f, 5 * BLOCK, BLOCK);
    }
    return f;
  }

  private static byte[] read(Mounts.Client client, long file, long offset, int length) {
    ByteBuffer bytes = ByteBuffer.allocate(length);
    assertThat(client.vfs().read(file, offset, bytes)).isEqualTo(length);
    return bytes.array();
  }
}
