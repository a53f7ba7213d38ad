package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.tests.model.Fixture;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Quotas that are set and lifted while programs work. */
class QuotaRaceTest {
  private static final String V = Rig.DEFAULT;
  private static final Limit LOOSE = new Limit(1L << 40, Limit.NONE);
  private static final int WRITERS = 3;
  private static final int DIRECTORIES = 12;
  private static final int ITEMS = 300;

  /** All its calls stay below one directory, so none may fail. */
  private static final class Mover implements Runnable {
    private final Desk desk;
    private final SplittableRandom random;
    private final List<String> paths = new ArrayList<>();
    private final String prefix;
    private int names;

    Mover(Desk desk, int number) {
      this.desk = desk;
      random = new SplittableRandom(number);
      prefix = "w" + number + "-";
      for (int item = 0; item < ITEMS; item++) {
        paths.add(newItem(item));
      }
    }

    @Override
    public void run() {
      int item = random.nextInt(ITEMS);
      String from = paths.get(item);
      String to = newPath();
      int choice = isDirectory(item) ? 0 : random.nextInt(5);
      if (choice < 2) {
        desk.move(from, to);
      } else if (choice == 2) {
        desk.link(from, to);
        desk.remove(from);
      } else if (choice == 3) {
        desk.remove(from);
        to = newItem(item);
      } else {
        desk.write(from, 0, new byte[1 + random.nextInt(3000)]);
        to = from;
      }
      paths.set(item, to);
    }

    private String newItem(int item) {
      String path = newPath();
      desk.make(path, isDirectory(item) ? FileType.DIRECTORY : FileType.REGULAR, item % 7);
      if (isDirectory(item)) {
        desk.file(path + "/inside");
      }
      return path;
    }

    private String newPath() {
      return "p/d" + random.nextInt(DIRECTORIES) + "/" + prefix + names++;
    }

    private static boolean isDirectory(int item) {
      return item % 3 == 0;
    }
  }

  @Test
  void aProjectGetsAndLosesAllItsFilesWhateverMovesMeanwhile() {
    try (Rig rig = new Rig(64L * Rig.MIB, Options.defaults());
        Desk desk = rig.open(V)) {
      QuotaScope project = QuotaScope.project(desk.make("p", FileType.DIRECTORY, 0));
      for (int directory = 0; directory < DIRECTORIES; directory++) {
        desk.make("p/d" + directory, FileType.DIRECTORY, 0);
      }
      List<Mover> movers = IntStream.range(0, WRITERS).mapToObj(n -> new Mover(desk, n)).toList();
      Quotas quotas = rig.engine().volume(V).quotas();
      long inodes = 1 + DIRECTORIES + WRITERS * (ITEMS + ITEMS / 3);
      for (int round = 0; round < 4; round++) {
        beside(movers, () -> rig.volumes().setQuota(V, project, LOOSE));
        assertThat(quotas.chargeOf(project))
            .isEqualTo(new CountAndBytes(inodes, quotas.chargeOf(QuotaScope.VOLUME).bytes()));
        beside(movers, () -> rig.volumes().setQuota(V, project, Limit.UNLIMITED));
        assertThat(quotas.chargeOf(project)).isEqualTo(CountAndBytes.NONE);
      }
      rig.engine().sync();
      Fixture.fsck(rig.device().copy());
    }
  }

  /** The count is held up at each read of the device, until a writer has got through. */
  @Test
  void writersGoOnWhileTheFirstLimitCountsTheInodes() {
    try (Rig rig = new Rig(64L * Rig.MIB)) {
      rig.create("other", false, false);
      try (Desk desk = rig.open(V)) {
        for (int file = 0; file < 3000; file++) {
          desk.make("f" + file, FileType.REGULAR, file % 500);
        }
      }
      rig.engine().compact();
      rig.remount();
      Thread counter = Thread.currentThread();
      AtomicInteger reads = new AtomicInteger();
      try (Desk desk = rig.open(V)) {
        Runnable writer =
            () -> {
              int turn = reads.incrementAndGet();
              try (Desk other = rig.open("other")) {
                other.file("new" + turn);
              }
              desk.write("new" + turn, 0, new byte[turn]);
              desk.write("f" + turn * 37 % 3000, 0, new byte[1000]);
            };
        rig.device()
            .observe(
                (access, offsetBytes, lengthBytes) -> {
                  if (access == SimulatedDevice.Access.READ && Thread.currentThread() == counter) {
                    CompletableFuture.runAsync(writer).orTimeout(30, TimeUnit.SECONDS).join();
                  }
                });
        rig.volumes().setQuota(V, QuotaScope.user(7), LOOSE);
        rig.device().observe(null);
      }
      assertThat(reads).hasValueGreaterThan(3);
      assertThat(rig.engine().volume(V).quotas().chargeOf(QuotaScope.VOLUME).count())
          .isEqualTo(3001 + reads.get());
      Fixture.fsck(rig.device().copy());
    }
  }

  /** Repeats each of the {@code writers} in a thread of its own until {@code command} returns. */
  private static void beside(List<? extends Runnable> writers, Runnable command) {
    ExecutorService threads = Executors.newCachedThreadPool();
    AtomicBoolean done = new AtomicBoolean();
    List<CompletableFuture<Void>> running = new ArrayList<>();
    for (Runnable writer : writers) {
      Runnable loop =
          () -> {
            while (!done.get()) {
              writer.run();
            }
          };
      running.add(CompletableFuture.runAsync(loop, threads));
    }
    try {
      command.run();
    } finally {
      done.set(true);
      threads.shutdown();
    }
    running.forEach(CompletableFuture::join);
  }
}
