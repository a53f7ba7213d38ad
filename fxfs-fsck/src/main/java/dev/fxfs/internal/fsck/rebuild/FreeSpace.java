package dev.fxfs.internal.fsck.rebuild;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Runs;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;

/** Hands out the blocks that a rebuild may write to, each once. */
final class FreeSpace {
  private final Iterator<BlockRange> ranges;
  private BlockRange rest = new BlockRange(0, 0);

  FreeSpace(Iterator<BlockRange> ranges) {
    this.ranges = ranges;
  }

  /** Extents for {@code count} blocks of a file, from its block {@code start} on. */
  List<Extent> take(long start, long count) {
    List<Extent> extents = new ArrayList<>();
    for (long at = start; at < start + count; ) {
      while (rest.count() == 0) {
        if (!ranges.hasNext()) {
          throw new FxfsException(
              ErrorCode.NO_SPACE,
              "there is too little free space for the repaired records, so nothing was repaired");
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
}
