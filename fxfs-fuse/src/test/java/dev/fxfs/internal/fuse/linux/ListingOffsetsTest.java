package dev.fxfs.internal.fuse.linux;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class ListingOffsetsTest {
  private static final long DIRECTORY = 7;
  private static final long GROUP = 1L << 33;

  private final TreeSet<Long> cookies = new TreeSet<>();
  private final ListingOffsets offsets = new ListingOffsets();

  @Test
  void aMillionNamesFitIn31BitsAndComeOnceWhileTheyAreRemoved() {
    new SplittableRandom(1).longs(1_000_000, 1L << 62, Long.MAX_VALUE).forEach(cookies::add);
    int shared = 0;
    long offset = 0;
    while (!cookies.isEmpty()) {
      long cookie = cookies.first();
      assertThat(cookies.higher(offsets.cookieAt(DIRECTORY, offset))).isEqualTo(cookie);
      offset = after(cookie);
      assertThat(offset).isBetween(3L, (long) Integer.MAX_VALUE);
      cookies.remove(cookie);
      shared += offset > 1 << 30 && cookies.subSet(cookie, cookie | (GROUP - 1)).size() > 0 ? 1 : 0;
    }
    assertThat(shared).as("names that share their group").isGreaterThan(500);
  }

  @Test
  void aLargeGroupIsListedExactlyAndALaterMountMissesNoName() {
    for (long first : new long[] {3, 5 * GROUP, Long.MAX_VALUE - GROUP + 1}) {
      LongStream.range(first, first + 9).forEach(cookies::add);
    }
    for (long cookie : cookies) {
      long offset = after(cookie);
      assertThat(cookies.higher(offsets.cookieAt(DIRECTORY, offset)))
          .isEqualTo(cookies.higher(cookie));
      assertThat(cookies.tailSet(new ListingOffsets().cookieAt(DIRECTORY, offset), false).toArray())
          .containsAll(cookies.tailSet(cookie, false));
    }
  }

  private long after(long cookie) {
    Long next = cookies.higher(cookie);
    return offsets.after(DIRECTORY, entry(cookie), next == null ? null : entry(next));
  }

  private static DirectoryEntry entry(long cookie) {
    return new DirectoryEntry(Name.of("n"), 9, FileType.REGULAR, cookie);
  }
}
