package dev.fxfs.internal.store.build;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;

/** Hands out the blocks that a rebuild may write to, each once. */
public final class FreeSpace {
  private final Iterator<BlockRange> ranges;
  private final String whenFull;
  private BlockRange rest = new BlockRange(0, 0);

  /** {@code whenFull} is the error once the ranges are used up. */
  public FreeSpace(Iterator<BlockRange> ranges, String whenFull) {
    this.whenFull = whenFull;
    this.ranges = ranges;
  }

  /** Extents for {@code count} blocks of a file, from its block {@code start} on. */
  public List<Extent> take(long start, long count) {
    List<Extent> extents = new ArrayList<>();
    for (long at = start; at < start + count; ) {
      while (rest.count() == 0) {
        if (!ranges.hasNext()) {
          throw new FxfsException(ErrorCode.NO_SPACE, whenFull);
        }
        rest = ranges.next();
      }
      long taken = Math.min(rest.count(), start + count - at);
      Runs.append(extents, Extent.raw(at, new BlockRange(rest.start(), taken)));
      rest = new BlockRange(rest.start() + taken, rest.count() - taken);
      at += taken;
    }
    return extents;
  }

  /** Takes blocks that follow each other, and leaves out the ends of ranges that are too short. */
  long takeRun(long count) {
    if (rest.count() < count) {
      rest = new BlockRange(rest.start(), 0);
    }
    List<Extent> extents = take(0, count);
    return extents.size() == 1 ? extents.get(0).deviceBlock() : takeRun(count);
  }

  /** The block after the last that was taken. */
  long position() {
    return rest.start();
  }
}
