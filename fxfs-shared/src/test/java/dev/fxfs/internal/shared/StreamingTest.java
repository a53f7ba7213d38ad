package dev.fxfs.internal.shared;

import static dev.fxfs.internal.shared.FileBytes.MIB;
import static dev.fxfs.internal.shared.FileBytes.assertHolds;
import static dev.fxfs.internal.shared.FileBytes.create;
import static dev.fxfs.internal.shared.FileBytes.patched;
import static dev.fxfs.internal.shared.FileBytes.random;
import static dev.fxfs.internal.shared.FileBytes.write;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.shared.CacheLease.Timing;
import dev.fxfs.internal.shared.Mounts.Client;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.Random;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Reading and writing objects in order: what it costs, and that nothing read ahead is stale. */
@Timeout(120)
class StreamingTest {
  private static final int BLOCK = SharedFileSystem.DEFAULT_BLOCK_BYTES;
  private static final Duration BRIEF = Duration.ofMillis(20);

  /** Far shorter than the mounts' leases, since one that is overdue reads no cache. */
  private static final Duration LONG_TERM = Duration.ofMinutes(10);

  private final MemoryStorage storage = new MemoryStorage();
  private final AtomicLong sleptMillis = new AtomicLong();
  private Mounts mounts = new Mounts(new MemoryCluster(), BLOCK, storage);

  @AfterEach
  void check() {
    mounts.close();
  }

  @ParameterizedTest
  @CsvSource({"false, true", "true, true", "true, false"})
  void everyKindOfChangeShowsInWhatWasReadAhead(boolean leased, boolean byAnother) {
    Client other = mount(false);
    Client reader = mount(leased);
    Client writer = byAnother ? other : reader;
    byte[] bytes = random(0, 14 * MIB);
    long file = create(other, "f", bytes);
    long source = create(other, "source", random(1, MIB));
    for (int step = 0; step < 7; step++) {
      int at = (4 + step) * MIB;
      assertStreams(reader, file, bytes, 0, at, MIB);
      Inode before = writer.vfs().getAttributes(file);
      switch (step) {
        case 0, 1, 2 -> {
          byte[] patch = random(2, step == 0 ? MIB : step == 1 ? 10 : 10 * BLOCK);
          write(writer, file, at, patch);
          bytes = patched(bytes, at, patch);
        }
        case 3 -> {
          writer.vfs().punchHole(file, at + 100, 3 * BLOCK);
          bytes = patched(bytes, at + 100, new byte[3 * BLOCK]);
        }
        case 4 -> {
          writer.vfs().copy(source, 0, file, at, MIB);
          bytes = patched(bytes, at, random(1, MIB));
        }
        case 5 -> {
          int size = at + 2 * MIB + 100;
          writer.vfs().setAttributes(file, AttributeChange.NONE.withSize(at + 5));
          writer.vfs().setAttributes(file, AttributeChange.NONE.withSize(size));
          bytes = Arrays.copyOf(Arrays.copyOf(bytes, at + 5), size);
          write(writer, file, at + MIB, random(3, MIB));
          bytes = patched(bytes, at + MIB, random(3, MIB));
        }
        default -> {
          writer.vfs().setAttributes(file, AttributeChange.NONE.withSize(at + 5));
          bytes = Arrays.copyOf(bytes, at + 5);
        }
      }
      if (step == 0) {
        // With the old times, only the revision shows that anything has changed.
        writer.backend().transact(t -> restore(t, before));
      }
      assertStreams(reader, file, bytes, at, bytes.length, MIB);
    }
  }

  @Test
  void aMergeDeletesObjectsThatTheReaderHadLookedUp() {
    Client other = mount(false);
    Client reader = mount(false);
    byte[] bytes = random(0, 32 * MIB);
    long file = create(other, "f", bytes);
    for (int at = 0; at < bytes.length; at += MIB) {
      write(other, file, at, Arrays.copyOfRange(bytes, at, at + 10 * BLOCK));
    }
    var objects = storage.contents().keySet();
    assertStreams(reader, file, bytes, 0, 4 * MIB, MIB);

    other.backend().settle();

    assertThat(objects).filteredOn(storage.contents()::containsKey).hasSize(32 + 1);
    assertStreams(reader, file, bytes, 4 * MIB, bytes.length, MIB);
  }

  @Test
  void aTransactionReadsItsOwnWriteInWhatWasReadAhead() {
    Client client = mount(false);
    byte[] bytes = random(0, 4 * MIB);
    long file = create(client, "f", bytes);
    assertStreams(client, file, bytes, 0, 2 * MIB, MIB);
    ByteBuffer seen = ByteBuffer.allocate(BLOCK);

    client
        .backend()
        .transact(
            t -> {
              Inode inode = t.write(t.forUpdate(file), 2 * MIB, ByteBuffer.wrap(random(1, BLOCK)));
              t.read(inode, 2 * MIB, seen.clear());
              return inode;
            });

    assertThat(seen.array()).isEqualTo(random(1, BLOCK));
  }

  @ParameterizedTest
  @ValueSource(ints = {4 << 10, BLOCK, 512 << 10})
  void aFileWithHolesAndShortBlocksStreamsInPiecesOfAnySize(int blockBytes) {
    mounts.close();
    mounts = new Mounts(new MemoryCluster(), blockBytes, new MemoryStorage());
    Client client = mount(false);
    Random random = new Random(blockBytes);
    byte[] bytes = new byte[0];
    long file = create(client, "f", bytes);
    while (bytes.length < 12 * MIB) {
      int at = bytes.length + random.nextInt(MIB);
      byte[] piece = random(at, 1 + random.nextInt(3 * MIB));
      write(client, file, at, piece);
      bytes = patched(bytes, at, piece);
    }

    for (int piece : new int[] {30_001, MIB, 3 * MIB + 1}) {
      assertStreams(client, file, bytes, 0, bytes.length, piece);
    }
  }

  /** The cache has to use its arrays again. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aStreamLongerThanTheCacheTakesFewRequests(boolean leased) {
    int count = ObjectCache.MAX_BYTES / MIB + 16;
    Client client = mountOn(mounts.connect(), LONG_TERM, leased);
    LongSupplier requests = () -> client.store().stats().requests();
    byte[] bytes = random(0, count * MIB);
    long file = create(client, "f", Arrays.copyOf(bytes, 2 * MIB));

    long before = requests.getAsLong();
    write(client, file, 2 * MIB, Arrays.copyOfRange(bytes, 2 * MIB, bytes.length));
    // The cluster in memory reads before it commits, even under the cache lease.
    assertThat(requests.getAsLong() - before).isEqualTo(2L * (count - 2));

    before = requests.getAsLong();
    assertStreams(client, file, bytes, 0, bytes.length, MIB);
    assertThat(requests.getAsLong() - before).isLessThan((leased ? 0 : count) + count / 5);
  }

  @Test
  void aCommitRenewsTheCacheLeaseFromWhenItWasSent() {
    Client other = mount(false);
    Intercepted link = new Intercepted(mounts.connect());
    Client holder = mountOn(link.store(Duration.ofMinutes(1)), LONG_TERM, true);
    long file = create(holder, "f", new byte[] {1});
    long twoThirds = LONG_TERM.toMillis() * 2 / 3;

    // Having read before it locks the inode, it does not poll for priority requests.
    Runnable commit = () -> holder.backend().transact(t -> restore(t, t.peek(file)));

    sleptMillis.addAndGet(twoThirds);
    commit.run();
    sleptMillis.addAndGet(twoThirds);
    AtomicLong requests = new AtomicLong();
    link.beforeEachRequest(requests::incrementAndGet);
    assertHolds(holder, file, new byte[] {1});
    assertThat(requests).hasValue(0);

    link.beforeNextCommit(() -> sleptMillis.addAndGet(LONG_TERM.toMillis()));
    commit.run();
    write(other, file, 0, new byte[] {4});
    assertHolds(holder, file, new byte[] {4});
  }

  private static Inode restore(BackendTransaction transaction, Inode inode) {
    transaction.forUpdate(inode.id());
    transaction.put(inode);
    return inode;
  }

  private Client mount(boolean leased) {
    return mountOn(mounts.connect(), BRIEF, leased);
  }

  private Client mountOn(KvStore store, Duration term, boolean leased) {
    Client client = mounts.mount(store, Mounts.LONG_LEASE, false, timing(term, leased));
    client.backend().haltBackground();
    return client;
  }

  /** With a long term the mount must not have to recall, and so takes the lease only once. */
  private Timing timing(Duration term, boolean leased) {
    InstantSource wall = () -> Instant.now().plusMillis(sleptMillis.get());
    return new Timing(
        term,
        term.equals(LONG_TERM) ? LONG_TERM : Duration.ZERO,
        leased ? 1 : Integer.MAX_VALUE,
        wall.withZone(ZoneOffset.UTC));
  }

  private static void assertStreams(
      Client client, long file, byte[] expected, int from, int to, int pieceBytes) {
    ByteBuffer buffer = ByteBuffer.allocate(pieceBytes);
    for (int at = from; at < to; at += pieceBytes) {
      int count = client.vfs().read(file, at, buffer.clear());
      int end = Math.min(expected.length, at + pieceBytes);
      assertThat(Arrays.mismatch(buffer.array(), 0, count, expected, at, end))
          .as("the first wrong byte from %d", at)
          .isEqualTo(-1);
    }
  }
}
