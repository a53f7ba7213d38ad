package dev.fxfs.internal.nio;

import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.InodeFlag;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ClosedByInterruptException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.FileStore;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;

class ChannelTest extends OnImage {
  @Test
  void anInterruptClosesOnlyTheChannelThatMeetsIt() throws IOException {
    try (FileChannel hit = FileChannel.open(path("f"), CREATE, WRITE);
        FileChannel spared = FileChannel.open(path("f"), WRITE)) {
      FileLock lock = hit.lock();
      Thread.currentThread().interrupt();
      try {
        assertThatThrownBy(hit::size).isInstanceOf(ClosedByInterruptException.class);
        Files.write(path("g"), new byte[100_000], CREATE, SYNC);
        assertThat(Files.readAllBytes(path("g"))).hasSize(100_000);
      } finally {
        assertThat(Thread.interrupted()).isTrue();
      }
      assertThat(List.of(hit.isOpen(), lock.isValid())).containsOnly(false);
      assertThat(spared.tryLock().isValid()).isTrue();
      assertThat(spared.write(ByteBuffer.allocate(5000))).isEqualTo(5000);
      spared.force(true);
    }
  }

  @Test
  void appendsFromManyThreadsAllArriveThroughAStormOfInterrupts() throws Exception {
    List<FutureTask<Boolean>> tasks = new ArrayList<>();
    List<Thread> threads = new ArrayList<>();
    for (int i = 0; i < 4; i++) {
      String line = String.valueOf(i).repeat(999) + "\n";
      Callable<Boolean> work =
          () -> {
            for (int n = 0; n < 50; n++) {
              Files.writeString(path("log"), line, CREATE, APPEND, n % 10 == 0 ? SYNC : WRITE);
            }
            return true;
          };
      tasks.add(new FutureTask<>(work));
      threads.add(new Thread(tasks.get(i)));
      threads.get(i).start();
    }
    for (FutureTask<Boolean> task : tasks) {
      while (!task.isDone()) {
        threads.forEach(Thread::interrupt);
        Thread.sleep(1);
      }
      task.get();
    }
    assertThat(Files.readAllLines(path("log")))
        .hasSize(200)
        .allMatch(l -> l.matches("(.)\\1{998}"));
  }

  @Test
  void locksHoldAcrossChannelsAndNames() throws IOException {
    Files.createLink(path("g"), Files.createFile(path("f")));
    try (FileChannel one = FileChannel.open(path("f"), WRITE);
        FileChannel two = FileChannel.open(path("g"), WRITE)) {
      FileLock lock = one.lock(0, 10, false);
      assertThatThrownBy(() -> two.tryLock(9, 1, false))
          .isInstanceOf(OverlappingFileLockException.class);
      assertThat(two.tryLock(10, 1, false).isValid()).isTrue();
      lock.release();
      assertThat(two.tryLock(9, 1, false).isValid()).isTrue();
    }
  }

  @Test
  void aDeletedFileLivesUntilItsChannelCloses() throws Exception {
    try (FileChannel channel = FileChannel.open(Files.writeString(path("f"), "still here"))) {
      Files.delete(path("f"));
      assertThat(Channels.newInputStream(channel).readAllBytes())
          .asString()
          .isEqualTo("still here");
    }
    awaitInodes(fs, 1);
  }

  @Test
  void dataTravelsToAndFromTheHost() throws IOException {
    byte[] data = new byte[2_500_000];
    new Random(1).nextBytes(data);
    Path outside = Files.write(folder.resolve("in"), data);
    try (FileChannel in = FileChannel.open(outside);
        FileChannel ours = FileChannel.open(path("f"), CREATE, READ, WRITE);
        FileChannel out = FileChannel.open(folder.resolve("out"), CREATE, WRITE)) {
      assertThat(ours.transferFrom(in, 0, Long.MAX_VALUE)).isEqualTo(data.length);
      assertThat(ours.transferTo(0, Long.MAX_VALUE, out)).isEqualTo(data.length);
      assertThat(ours.position()).isZero();
    }
    assertThat(Files.mismatch(folder.resolve("out"), outside)).isEqualTo(-1);
    assertThat(Files.mismatch(Files.copy(path("f"), path("g")), outside)).isEqualTo(-1);
    assertThat(Files.mismatch(Files.copy(outside, path("h"), COPY_ATTRIBUTES), outside))
        .isEqualTo(-1);
  }

  @Test
  void aFullDiskThrowsAndADeleteMakesRoom() throws IOException {
    FileStore store = Files.getFileStore(path("/"));
    long usable = store.getUsableSpace();
    ByteBuffer tooMuch = ByteBuffer.allocate((int) IMAGE_BYTES);
    try (FileChannel channel = FileChannel.open(path("f"), CREATE, WRITE)) {
      assertThatThrownBy(() -> channel.write(tooMuch)).isInstanceOf(FileSystemException.class);
      assertThat(channel.position()).isPositive().isEqualTo(tooMuch.position());
      assertThat(channel.size()).isEqualTo(tooMuch.position());
    }
    assertThat(store.getUsableSpace()).isLessThan(usable / 4);
    Files.delete(path("f"));
    assertThat(Files.size(Files.write(path("g"), new byte[(int) usable / 2])))
        .isEqualTo(usable / 2);
  }

  @Test
  void theFlagsOfChattrHoldForNewAndOpenChannels() throws IOException {
    Path file = Files.writeString(path("f"), "old");
    Vfs vfs = ((FxfsFileSystem) fs).vfs();
    long id = vfs.list(Vfs.ROOT, 0, 1).get(0).inode();
    try (FileChannel early = FileChannel.open(file, WRITE)) {
      vfs.setFlag(id, InodeFlag.APPEND_ONLY, true);
      assertThatThrownBy(() -> FileChannel.open(file, WRITE)).hasMessageContaining("append-only");
      assertThatThrownBy(() -> early.write(ByteBuffer.allocate(1)))
          .isInstanceOf(FileSystemException.class);
      assertThatThrownBy(() -> early.truncate(0)).hasMessageContaining("append-only");
    }
    Files.writeString(file, " and new", APPEND);
    vfs.setFlag(id, InodeFlag.IMMUTABLE, true);
    assertThatThrownBy(() -> FileChannel.open(file, APPEND)).hasMessageContaining("immutable");
    assertThatThrownBy(() -> Files.delete(file)).hasMessageContaining("immutable");
    Path other = Files.createFile(path("g"));
    assertThatThrownBy(() -> Files.copy(other, file, StandardCopyOption.REPLACE_EXISTING))
        .hasMessageContaining("immutable");
    assertThat(Files.readString(file)).isEqualTo("old and new");
  }
}
