package dev.fxfs.internal.fsck.scratch;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.Arrays;
import java.util.PriorityQueue;
import org.jspecify.annotations.Nullable;

/**
 * A table of longs. Rows are added in any order, then sorted by their columns, then read by row
 * number. A table that outgrows its share of the heap is sorted by an external merge sort.
 */
public final class SpillableTable implements AutoCloseable {
  private final int columns;
  private final ScratchSpace scratch;
  private final int runRows;
  private long[] heap;
  private int heapRows;
  private long rows;
  private @Nullable LongFile spilled;

  SpillableTable(int columns, ScratchSpace scratch) {
    this.columns = columns;
    this.scratch = scratch;
    runRows = Math.max(1, scratch.tableBytes() / Long.BYTES / columns);
    heap = new long[Math.min(runRows, 8) * columns];
  }

  public void add(long... row) {
    if (heapRows == runRows) {
      spillRun();
    } else if (heapRows * columns == heap.length) {
      heap = Arrays.copyOf(heap, Math.min(runRows, 2 * heapRows) * columns);
    }
    System.arraycopy(row, 0, heap, heapRows++ * columns, columns);
    rows++;
  }

  /** Sorts the rows. None may be added afterwards. */
  public void sort() {
    if (spilled == null) {
      sortHeap();
      return;
    }
    LongFile runs = spillRun();
    heap = new long[0];
    for (long row = runRows; row < rows; row += runRows) {
      if (compare(runs, row - 1, row) > 0) {
        spilled = merge(runs);
        runs.close();
        return;
      }
    }
  }

  public long rows() {
    return rows;
  }

  public long get(long row, int column) {
    long index = row * columns + column;
    return spilled == null ? heap[(int) index] : spilled.get(index);
  }

  public void set(long row, int column, long value) {
    long index = row * columns + column;
    if (spilled == null) {
      heap[(int) index] = value;
    } else {
      spilled.set(index, value);
    }
  }

  /** The first column of a row, or {@code Long.MAX_VALUE} past the last row. */
  public long keyAt(long row) {
    return row < rows ? get(row, 0) : Long.MAX_VALUE;
  }

  /** The first row whose first column is at least {@code key}. */
  public long find(long key) {
    long low = 0;
    long high = rows;
    while (low < high) {
      long middle = (low + high) >>> 1;
      if (get(middle, 0) < key) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  @Override
  public void close() {
    heap = new long[0];
    if (spilled != null) {
      spilled.close();
    }
  }

  @CanIgnoreReturnValue
  private LongFile spillRun() {
    if (spilled == null) {
      spilled = scratch.newLongFile();
    }
    sortHeap();
    for (int i = 0; i < heapRows * columns; i++) {
      spilled.append(heap[i]);
    }
    heapRows = 0;
    return spilled;
  }

  private LongFile merge(LongFile runs) {
    LongFile merged = scratch.newLongFile();
    PriorityQueue<Long> heads = new PriorityQueue<>((a, b) -> compare(runs, a, b));
    for (long row = 0; row < rows; row += runRows) {
      heads.add(row);
    }
    while (!heads.isEmpty()) {
      long row = heads.remove();
      long end = Math.min(rows, (row / runRows + 1) * runRows);
      Long rival = heads.peek();
      do {
        for (int column = 0; column < columns; column++) {
          merged.append(runs.get(row * columns + column));
        }
      } while (++row < end && (rival == null || compare(runs, row, rival) <= 0));
      if (row < end) {
        heads.add(row);
      }
    }
    return merged;
  }

  private int compare(LongFile longs, long a, long b) {
    int order = 0;
    for (int column = 0; order == 0 && column < columns; column++) {
      order = Long.compare(longs.get(a * columns + column), longs.get(b * columns + column));
    }
    return order;
  }

  /** A merge sort, since the JDK sorts no rows of primitives. Sorted input costs one pass. */
  private void sortHeap() {
    int end = heapRows * columns;
    long[] left = new long[0];
    for (int step = columns; step < end; step *= 2) {
      for (int from = 0; from + step < end; from += 2 * step) {
        if (compareHeap(heap, from + step - columns, from + step) > 0) {
          left = left.length < step ? new long[step] : left;
          mergeHeap(left, from, step, Math.min(end, from + 2 * step));
        }
      }
    }
  }

  private void mergeHeap(long[] left, int from, int leftLength, int end) {
    System.arraycopy(heap, from, left, 0, leftLength);
    int right = from + leftLength;
    for (int next = 0, to = from; next < leftLength; ) {
      boolean takeLeft = right == end || compareHeap(left, next, right) <= 0;
      for (int column = 0; column < columns; column++) {
        heap[to++] = takeLeft ? left[next++] : heap[right++];
      }
    }
  }

  private int compareHeap(long[] other, int inOther, int inHeap) {
    int order = 0;
    for (int column = 0; order == 0 && column < columns; column++) {
      order = Long.compare(other[inOther + column], heap[inHeap + column]);
    }
    return order;
  }
}
