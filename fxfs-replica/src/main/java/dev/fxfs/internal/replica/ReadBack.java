package dev.fxfs.internal.replica;

import java.util.ArrayList;
import java.util.List;

/** One part of a verification: reads about {@code wantedBytes} of records, and collects gaps. */
final class ReadBack implements TreeReader.Visitor {
  private final long wantedBytes;
  private final Runnable onStep;
  final List<Gap> gaps = new ArrayList<>();
  long doneBytes;

  /** {@code onStep} runs between reads, and may throw. */
  ReadBack(long wantedBytes, Runnable onStep) {
    this.wantedBytes = wantedBytes;
    this.onStep = onStep;
  }

  @Override
  public void reached(List<PageRef> pages) {
    onStep.run();
  }

  /** Keys are left out of the count, since a node stores only a part of each. */
  @Override
  public void record(byte[] key, byte[] value) {
    doneBytes += value.length;
  }

  @Override
  public void missed(Gap gap) {
    gaps.add(gap);
    doneBytes += gap.page().sizeBytes();
  }

  @Override
  public boolean hasEnough() {
    return doneBytes >= wantedBytes || gaps.size() == ReplicaRepair.MAX_GAPS;
  }
}
