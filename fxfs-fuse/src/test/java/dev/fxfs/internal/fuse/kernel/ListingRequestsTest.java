package dev.fxfs.internal.fuse.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.fuse.kernel.FakeKernel.Op;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.ManualClock;
import dev.fxfs.internal.posix.MemoryBackend;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ListingRequestsTest {
  private final MemoryBackend backend = new MemoryBackend();
  private final ManualClock clock = new ManualClock();
  private final Vfs vfs = new Vfs(backend, clock);
  private final PathClient files = new PathClient(vfs);
  private final FakeKernel kernel = new FakeKernel(vfs);

  /** The kernel counts a lookup for each {@code node} that is not zero. */
  private record Dirent(String name, long inode, int type, long node) {}

  @ParameterizedTest
  @ValueSource(ints = {408, 409, 1000, 4096, 1 << 20, Integer.MAX_VALUE})
  void everyEntryAppearsOnceAndReferencesMatchWhatTheKernelCounts(int sizeBytes) {
    List<String> names = new ArrayList<>(List.of(".", ".."));
    for (int length = 255; length > 0; length--) {
      names.add("n".repeat(length));
      files.make("n".repeat(length));
    }
    files.link("n", "link");
    names.add("link");
    assertThat(list(Op.READDIR, 1, sizeBytes)).map(Dirent::name).isEqualTo(names);
    assertThat(backend.references()).isEmpty();

    List<Dirent> plus = list(Op.READDIRPLUS, 1, sizeBytes);
    assertThat(plus).map(Dirent::name).isEqualTo(names);
    assertThat(plus.subList(0, 2)).allMatch(entry -> entry.node() == 0);
    Map<Long, Long> counted = new HashMap<>();
    for (Dirent entry : plus.subList(2, plus.size())) {
      assertThat(entry.node()).isEqualTo(entry.inode());
      counted.merge(entry.node(), 1L, Long::sum);
    }
    assertThat(backend.references()).isEqualTo(counted);
  }

  @Test
  void entriesCarryTheirInodeAndType() {
    files.make("p/", "p/d/", "p/d/f");
    files.symlink("p/d/s", new byte[] {'t'});
    assertThat(list(Op.READDIR, files.id("p/d"), 4096))
        .containsExactly(
            new Dirent(".", files.id("p/d"), 4, 0),
            new Dirent("..", files.id("p"), 4, 0),
            new Dirent("f", files.id("p/d/f"), 8, 0),
            new Dirent("s", files.id("p/d/s"), 10, 0));
  }

  @Test
  void aDamagedInodeHidesNoNameAndLeaksNoReference() {
    files.make("a", "b", "c");
    backend.lose(files.id("b"));
    assertThat(list(Op.READDIRPLUS, 1, 4096))
        .allMatch(entry -> entry.node() == 0)
        .map(Dirent::name)
        .containsExactly(".", "..", "a", "b", "c");
    assertThat(backend.references()).isEmpty();
    assertThat(kernel.errno(Op.LOOKUP, 1, "b")).isEqualTo(Errno.EIO);
  }

  private List<Dirent> list(Op op, long directory, int sizeBytes) {
    List<Dirent> entries = new ArrayList<>();
    Set<Long> offsets = new HashSet<>(Set.of(0L));
    long cookie = 0;
    while (true) {
      ByteBuffer page = kernel.ok(op, directory, FakeKernel.range(cookie, sizeBytes));
      if (!page.hasRemaining()) {
        return entries;
      }
      assertThat(page.limit()).isLessThanOrEqualTo(sizeBytes);
      while (page.hasRemaining()) {
        long node = 0;
        if (op == Op.READDIRPLUS) {
          node = page.getLong();
          page.position(page.position() + 120);
        }
        long inode = page.getLong();
        long next = page.getLong();
        assertThat(next).isPositive();
        assertThat(offsets.add(next)).as("the offset is new").isTrue();
        cookie = next;
        byte[] name = new byte[page.getInt()];
        int type = page.getInt();
        page.get(name).position((page.position() + 7) & -8);
        entries.add(new Dirent(new String(name, UTF_8), inode, type, node));
      }
    }
  }

  @Test
  void onlyAListingThatMayEndWithAPageIsKeptFromTheKernelsCache() {
    for (int i = 0; i < 125; i++) {
      files.make("f" + i);
    }
    assertThat(staleAfterListing(() -> {})).isEmpty();
    files.make("fills it");
    assertThat(staleAfterListing(() -> {})).containsExactly(1L);
    files.make("one more");
    assertThat(staleAfterListing(() -> {})).isEmpty();
    Runnable change =
        () -> {
          clock.tick();
          files.make("changed");
        };
    assertThat(staleAfterListing(change)).containsExactly(1L);
  }

  private List<Long> staleAfterListing(Runnable meanwhile) {
    kernel.ok(Op.READDIR, 1, FakeKernel.range(0, 1 << 20));
    meanwhile.run();
    return kernel.send(Op.READDIR, 1, FakeKernel.range(Long.MAX_VALUE, 4096)).staleInodes();
  }
}
