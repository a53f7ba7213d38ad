package dev.fxfs.internal.shared;

import static dev.fxfs.internal.shared.FileBytes.MIB;
import static dev.fxfs.internal.shared.FileBytes.assertHolds;
import static dev.fxfs.internal.shared.FileBytes.create;
import static dev.fxfs.internal.shared.FileBytes.patched;
import static dev.fxfs.internal.shared.FileBytes.random;
import static dev.fxfs.internal.shared.FileBytes.read;
import static dev.fxfs.internal.shared.FileBytes.write;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.s3.client.MemoryStorage;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Files in objects against arrays, while requests to the storage and commits fail. */
@Timeout(300)
class ObjectModelTest {
  private static final int STEPS = Integer.getInteger("fxfs.shared.steps", 150);

  /** Files and what they should hold. A call that fails leaves each byte old or new. */
  private static final class Model implements AutoCloseable {
    final MemoryCluster cluster = new MemoryCluster();
    final MemoryStorage storage = new MemoryStorage();
    final MemoryStorage faulty = storage.client();
    final Mounts mounts;
    final Mounts.Client writer;
    final Mounts.Client reader;
    final long[] ids = new long[2];
    final byte[][] contents = {{}, {}};
    int failures;

    Model(int blockBytes) {
      mounts = new Mounts(cluster, blockBytes, storage);
      writer = mounts.mount(mounts.connect(), faulty);
      reader = mounts.mount();
      writer.backend().haltBackground();
      reader.backend().haltBackground();
      Arrays.setAll(ids, file -> create(writer, "f" + file, new byte[0]));
    }

    void put(int file, int offset, byte[] bytes) {
      apply(
          file,
          patched(contents[file], offset, bytes),
          () -> write(writer, ids[file], offset, bytes));
    }

    void resize(int file, int size) {
      apply(
          file,
          Arrays.copyOf(contents[file], size),
          () -> writer.vfs().setAttributes(ids[file], AttributeChange.NONE.withSize(size)));
    }

    void punch(int file, int offset, int length) {
      byte[] next =
          Arrays.copyOf(patched(contents[file], offset, new byte[length]), contents[file].length);
      apply(file, next, () -> writer.vfs().punchHole(ids[file], offset, length));
    }

    void reserve(int file, int offset, int length) {
      apply(file, contents[file], () -> writer.vfs().reserve(ids[file], offset, length, true));
    }

    void copyTo(int file, int from, int to, int length) {
      byte[] source = contents[1 - file];
      if (from < source.length) {
        byte[] part = Arrays.copyOfRange(source, from, Math.min(source.length, from + length));
        apply(
            file,
            patched(contents[file], to, part),
            () -> {
              for (long done = 0; done < part.length; ) {
                done +=
                    writer
                        .vfs()
                        .copy(ids[1 - file], from + done, ids[file], to + done, length - done);
              }
            });
      }
    }

    void settle() {
      apply(0, contents[0], writer.backend()::settle);
    }

    void mend() {
      faulty.cutAfter(Integer.MAX_VALUE / 2, false);
      cluster.setReachable(true);
    }

    private void apply(int file, byte[] next, Runnable call) {
      try {
        call.run();
        contents[file] = next;
      } catch (FxfsException e) {
        assertThat(e.code()).as("%s", e).isEqualTo(ErrorCode.IO);
        failures++;
        mend();
        byte[] old = contents[file];
        byte[] now = read(reader, ids[file]);
        assertThat(now.length)
            .isBetween(Math.min(old.length, next.length), Math.max(old.length, next.length));
        byte[] before = Arrays.copyOf(old, now.length);
        byte[] after = Arrays.copyOf(next, now.length);
        assertThat(
                IntStream.range(0, now.length)
                    .filter(at -> now[at] != before[at] && now[at] != after[at])
                    .findFirst())
            .isEmpty();
        contents[file] = now;
      }
    }

    void verify(Mounts.Client client) {
      assertHolds(client, ids[0], contents[0]);
      assertHolds(client, ids[1], contents[1]);
    }

    /** The writer dies. A mount with an empty cache reads everything, and then deletes it. */
    @Override
    public void close() {
      mend();
      cluster.cutAfterCommits(Long.MAX_VALUE / 2, false);
      assertThat(mounts.check(true).findings()).isEmpty();
      mounts.endLeaseOf(writer);
      Mounts.Client heir = mounts.mount();
      heir.backend().settle();
      verify(heir);
      heir.files().unlink("f0");
      heir.files().unlink("f1");
      heir.backend().settle();
      mounts.close();
      assertThat(storage.contents().keySet()).singleElement().asString().endsWith("marker");
    }
  }

  @ParameterizedTest
  @CsvSource({"false, false", "false, true", "true, false", "true, true"})
  void aCutAtAnyRequestLosesAndLeaksNothing(boolean inCluster, boolean takesEffect) {
    int cuts = 0;
    for (int failures = 1; failures > 0; cuts++) {
      try (Model model = new Model(32 << 10)) {
        if (inCluster) {
          model.cluster.cutAfterCommits(cuts, takesEffect);
        } else {
          model.faulty.cutAfter(cuts, takesEffect);
        }
        model.put(0, 0, random(1, 300_000));
        model.put(0, 40_000, random(2, 100));
        model.settle();
        model.put(0, 70_000, random(3, 200_000));
        model.copyTo(1, 65_536, 0, 150_000);
        model.punch(0, 100_000, 80_000);
        model.resize(1, 40_000);
        model.settle();
        failures = model.failures;
      }
    }
    assertThat(cuts).isGreaterThan(10);
  }

  @ParameterizedTest
  @ValueSource(ints = {4 << 10, 64 << 10, 512 << 10})
  void randomCallsMatchTheModel(int blockBytes) {
    Random random = new Random(blockBytes + Integer.getInteger("fxfs.shared.seed", 0));
    int span = Math.min(3 * MIB, 100 * blockBytes);
    try (Model model = new Model(blockBytes)) {
      for (int step = 0; step < STEPS; step++) {
        int file = random.nextInt(2);
        int unit = random.nextBoolean() ? 1 : blockBytes;
        int offset = random.nextInt(span) / unit * unit;
        int length = 1 + random.nextInt(random.nextInt(3) == 0 ? 5000 : span);
        if (random.nextInt(8) == 0) {
          model.faulty.cutAfter(random.nextInt(3), random.nextBoolean());
        }
        switch (random.nextInt(9)) {
          case 0 -> model.resize(file, offset);
          case 1 -> model.punch(file, offset, length);
          case 2 -> model.reserve(file, offset, length);
          case 3, 4 -> model.copyTo(file, random.nextInt(span) / unit * unit, offset, length);
          case 5 -> model.settle();
          default -> model.put(file, offset, random(step, length));
        }
        model.verify(model.reader);
      }
      assertThat(model.failures).isPositive();
    }
  }

  /**
   * Each write fills the whole file with one number, so a read must find only one, and no old one.
   */
  @Test
  void racingWritersReadersCollectorsAndRepairsAgree() {
    try (Mounts mounts = new Mounts(new MemoryCluster(), 16 << 10, new MemoryStorage())) {
      List<Mounts.Client> clients = List.of(mounts.mount(), mounts.mount());
      int size = 112 << 10;
      long file = create(clients.get(0), "f", new byte[2 * size]);
      AtomicInteger written = new AtomicInteger();
      AtomicBoolean done = new AtomicBoolean();
      List<Runnable> loops = new ArrayList<>();
      for (Mounts.Client client : clients) {
        loops.add(client.backend()::settle);
        loops.add(() -> write(client, file, size, new byte[size]));
        loops.add(
            () -> {
              int least = written.get();
              ByteBuffer bytes = ByteBuffer.wrap(read(client, file));
              assertThat(bytes.getInt(0))
                  .isEqualTo(bytes.getInt(size - 4))
                  .isGreaterThanOrEqualTo(least);
            });
      }
      loops.add(
          () ->
              assertThat(SharedCheck.run(mounts.store(), true, true, mounts.connector()).findings())
                  .allMatch(found -> found.name().equals("changed-during-check")));
      List<CompletableFuture<Void>> running =
          loops.stream().map(loop -> repeat(loop, done)).toList();
      try {
        for (int number = 1; number <= STEPS; number++) {
          ByteBuffer bytes = ByteBuffer.allocate(number % 3 == 0 ? size : 2 * size);
          write(
              clients.get(number % 2),
              file,
              0,
              bytes.putInt(0, number).putInt(size - 4, number).array());
          written.set(number);
        }
      } finally {
        done.set(true);
        running.forEach(CompletableFuture::join);
      }
    }
  }

  private static CompletableFuture<Void> repeat(Runnable step, AtomicBoolean done) {
    return CompletableFuture.runAsync(
        () -> {
          while (!done.get()) {
            step.run();
            LockSupport.parkNanos(1_000_000);
          }
        },
        task -> new Thread(task).start());
  }
}
