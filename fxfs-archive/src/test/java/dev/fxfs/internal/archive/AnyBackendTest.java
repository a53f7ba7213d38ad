package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.MemoryBackend;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** On a back end in memory, where each transaction can be watched or made to fail. */
class AnyBackendTest {
  private static final byte[] ROOT = {'/'};

  private final List<String> lines = new ArrayList<>();
  private final Problems problems = new Problems(lines::add);

  private static final class NoCallbacks implements EditorCallbacks {
    @Override
    public void entryChanged(long directory, Name name) {}

    @Override
    public void inodeChanged(long inode) {}

    @Override
    public boolean tryGrow() {
      return false;
    }
  }

  private static Vfs on(Backend backend) {
    return new Vfs(backend, Clock.systemUTC());
  }

  /** Has the files {@code f} and {@code dir/g}, the first with a second name. */
  private static Vfs treeOf(String text) {
    Vfs vfs = on(new MemoryBackend());
    Owner owner = new Owner(1, 2);
    long directory = vfs.create(Vfs.ROOT, Name.of("dir"), FileType.DIRECTORY, 0755, 0, owner).id();
    long f = vfs.create(Vfs.ROOT, Name.of("f"), FileType.REGULAR, 0644, 0, owner).id();
    long g = vfs.create(directory, Name.of("g"), FileType.REGULAR, 0644, 0, owner).id();
    for (long file : new long[] {f, g}) {
      vfs.write(file, 0, ByteBuffer.wrap(text.getBytes(UTF_8)));
      vfs.write(file, 1 << 20, ByteBuffer.wrap(text.getBytes(UTF_8)));
    }
    vfs.link(f, directory, Name.of("link"));
    return vfs;
  }

  private void copy(Vfs from, Vfs to) throws IOException {
    VolumeSink.Settings settings = new VolumeSink.Settings(ROOT, false, true, List.of(), 0, 0);
    try (VolumePath top = VolumePath.find(from, ROOT, true);
        TreeSource source = new VolumeSource(from, top, problems, false, () -> {})) {
      TreeSender sender = new TreeSender(source, problems, true, done -> {});
      TreeSink sink = new VolumeSink(new VolumeEditor(to, new NoCallbacks()), settings, problems);
      try (TreeReceiver receiver = new TreeReceiver(sink, sender.answers())) {
        receiver.receiveFrom(sender, () -> {});
      }
    }
  }

  private static List<String> contents(Vfs vfs) {
    List<String> texts = new ArrayList<>();
    for (String path : List.of("f", "dir/g", "dir/link")) {
      try (VolumePath file = VolumePath.find(vfs, path.getBytes(UTF_8), false)) {
        ByteBuffer ends = ByteBuffer.allocate(16);
        vfs.read(file.inode().id(), 0, ends.limit(3));
        vfs.read(file.inode().id(), 1 << 20, ends.limit(16));
        texts.add(
            new String(ends.array(), 0, ends.position(), UTF_8).strip()
                + file.inode().permissions());
      }
    }
    return texts;
  }

  @Test
  void aFileThatMovesIntoAnAlreadyReadDirectoryIsReported() {
    Vfs vfs = treeOf("old");
    List<String> lines = new ArrayList<>();
    try (VolumePath top = VolumePath.find(vfs, ROOT, true);
        TreeSource source = new VolumeSource(vfs, top, new Problems(lines::add), false, () -> {})) {
      source.next();
      long directory = source.next().inode().id();
      source.next();
      vfs.rename(Vfs.ROOT, Name.of("f"), directory, Name.of("a"), RenameMode.REPLACE);
      source.estimateBytes();
    }
    assertThat(lines).contains("/dir: it changed while it was read, so names may be missing");
  }

  @Test
  void afterAnyTransactionEachFileIsAllOldOrAllNew() throws IOException {
    int lastGood = 0;
    for (boolean failed = true; failed; lastGood++) {
      MemoryBackend backend = new MemoryBackend();
      Vfs vfs = on(backend);
      copy(treeOf("old"), vfs);
      AtomicLong left = new AtomicLong(lastGood);
      backend.onChange(
          () -> {
            if (left.getAndDecrement() <= 0) {
              throw new FxfsException(ErrorCode.IO, "the power is off");
            }
          });
      try {
        copy(treeOf("new "), vfs);
        failed = false;
        assertThat(contents(vfs)).containsOnly("newnew420");
      } catch (FxfsException e) {
        assertThat(e).hasMessageContaining("the power is off");
      }
      assertThat(contents(vfs)).isSubsetOf("oldold420", "newnew420");
      assertThat(backend.references()).isEmpty();

      backend.onChange(() -> {});
      copy(treeOf("new "), vfs);
      assertThat(contents(vfs)).containsOnly("newnew420");
      new VolumeEditor(vfs, new NoCallbacks()).remove("dir".getBytes(UTF_8), true);
      assertThat(backend.inodes()).hasSize(2);
    }
    assertThat(lastGood).isGreaterThan(12);
    assertThat(lines).isEmpty();
  }

  @Test
  void aListingContinuesAfterUnreadableEntries() {
    MemoryBackend backend = new MemoryBackend();
    for (int i = 1000; i < 1600; i++) {
      on(backend).create(Vfs.ROOT, Name.of("" + i), FileType.FIFO, 0, 0, new Owner(0, 0));
    }
    Backend damaged =
        (Backend)
            Proxy.newProxyInstance(
                Backend.class.getClassLoader(),
                new Class<?>[] {Backend.class},
                (proxy, method, args) -> {
                  Object result = method.invoke(backend, args);
                  if (result instanceof List<?> page && page.toString().contains("name=13")) {
                    throw FxfsException.corrupt("a bad block");
                  }
                  return result;
                });
    SortedListing listing =
        new SortedListing(on(damaged), Vfs.ROOT, e -> lines.add(e.getMessage()));
    assertThat(Stream.generate(listing::next).takeWhile(Objects::nonNull).map(Name::toString))
        .hasSize(500)
        .contains("1000", "1299", "1400", "1599");
    assertThat(lines).containsExactly("a bad block");
  }

  @Test
  void aMapWithTooManyHolesTreatsTheSmallestAsData() {
    DataMap map = new DataMap();
    map.add(0, 1);
    long far = 1L << 40;
    for (long i = 0; i < DataMap.MAX_RANGES; i++) {
      map.add(far + i * 8192, far + i * 8192 + 4096);
    }
    assertThat(map.count()).isEqualTo(2);
    assertThat(map.dataBytes()).isEqualTo(1 + DataMap.MAX_RANGES * 8192L - 4096);
  }
}
