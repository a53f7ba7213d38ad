package dev.fxfs.internal.posix.backend;

import static dev.fxfs.internal.device.Failures.assertFails;
import static dev.fxfs.internal.posix.LockCases.range;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class FileLockTableTest {
  private static final int OWNERS = 3;
  private static final int BYTES = 12;
  private static final int SHARED = 1;
  private static final int EXCLUSIVE = 2;

  /** The model has a mode for each owner and byte. Its last byte stands for all up to the end. */
  @Test
  void agreesWithAModeForEachByte() {
    Random random = new Random(1);
    int[][] modes = new int[OWNERS][BYTES];
    FileLockTable table = FileLockTable.EMPTY;
    for (int step = 0; step < 3000; step++) {
      int owner = random.nextInt(OWNERS);
      int first = random.nextInt(BYTES);
      int last = random.nextInt(first, BYTES);
      int mode = random.nextInt(EXCLUSIVE + 1);
      FileLock lock = lock(owner, mode, first, last);
      boolean blocked =
          mode != 0
              && IntStream.range(0, OWNERS)
                  .filter(each -> each != owner)
                  .flatMap(each -> Arrays.stream(modes[each], first, last + 1))
                  .anyMatch(held -> held + mode > EXCLUSIVE);
      assertThat(mode != 0 && table.firstConflict(lock) != null).isEqualTo(blocked);
      if (!blocked) {
        table = mode == 0 ? table.without(lock) : table.with(lock);
        Arrays.fill(modes[owner], first, last + 1, mode);
      }
      assertThat(table.locks()).containsExactlyInAnyOrderElementsOf(runsOf(modes));
    }
  }

  @Test
  void refusesABackwardRangeAndOneLockTooMany() {
    assertFails(ErrorCode.INVALID, () -> range(1, true, 5, 4));
    assertFails(ErrorCode.INVALID, () -> range(1, true, -1, 4));
    FileLockTable full =
        new FileLockTable(
            IntStream.range(0, FileLockTable.MAX_LOCKS)
                .mapToObj(i -> range(1, true, 4L * i, 4L * i + 2))
                .toList());
    assertFails(ErrorCode.TOO_MANY_LOCKS, () -> full.with(range(2, true, 3, 3)));
    assertFails(ErrorCode.TOO_MANY_LOCKS, () -> full.without(range(1, true, 1, 1)));
    assertThat(full.with(range(1, true, 3, 3)).locks()).hasSize(FileLockTable.MAX_LOCKS - 1);
  }

  private static List<FileLock> runsOf(int[][] modes) {
    List<FileLock> runs = new ArrayList<>();
    for (int owner = 0; owner < OWNERS; owner++) {
      int first = 0;
      for (int at = 0; at < BYTES; at++) {
        if (at == BYTES - 1 || modes[owner][at + 1] != modes[owner][at]) {
          if (modes[owner][at] != 0) {
            runs.add(lock(owner, modes[owner][at], first, at));
          }
          first = at + 1;
        }
      }
    }
    return runs;
  }

  private static FileLock lock(int owner, int mode, int first, int last) {
    return range(owner, mode != SHARED, first, last == BYTES - 1 ? FileLock.END : last);
  }
}
