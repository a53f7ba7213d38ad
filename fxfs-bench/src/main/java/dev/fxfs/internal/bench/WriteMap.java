package dev.fxfs.internal.bench;

import java.util.BitSet;

/** Where on the device each kind of write went, and when, on a coarse grid. */
public final class WriteMap {
  public static final int COLUMNS = 120;
  public static final int ROWS = 48;

  private final BitSet cells = new BitSet();
  private final long deviceBytes;
  private final long durationNanos;

  WriteMap(long deviceBytes, long durationNanos) {
    this.deviceBytes = deviceBytes;
    this.durationNanos = Math.max(1, durationNanos);
  }

  void mark(Purpose purpose, long atNanos, long offsetBytes, long lengthBytes) {
    int column = (int) Math.min(COLUMNS - 1, atNanos * COLUMNS / durationNanos);
    cells.set(
        index(purpose, column, rowOf(offsetBytes)),
        index(purpose, column, rowOf(offsetBytes + lengthBytes - 1)) + 1);
  }

  /** Columns run forward in time, and rows up from the device's start. */
  public boolean isWritten(Purpose purpose, int column, int row) {
    return cells.get(index(purpose, column, row));
  }

  public long durationNanos() {
    return durationNanos;
  }

  private int rowOf(long offsetBytes) {
    return (int) (offsetBytes * ROWS / deviceBytes);
  }

  private static int index(Purpose purpose, int column, int row) {
    return (purpose.ordinal() * COLUMNS + column) * ROWS + row;
  }
}
