package dev.fxfs.internal.lsm;

import dev.fxfs.internal.device.FxfsException;
import java.util.Arrays;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One pass over a layer file that checks each part against the parts that point to it. */
final class LayerVerifier {
  private final LayerSource source;
  private final LayerFile file;
  private final Consumer<FxfsException> problems;
  private final LayerTotals.Counter counter = new LayerTotals.Counter();
  private byte[] lastKey = LayerKeys.LOWEST;
  private boolean skippedItems;

  LayerVerifier(LayerSource source, LayerFile file, Consumer<FxfsException> problems) {
    this.source = source;
    this.file = file;
    this.problems = problems;
  }

  void run() {
    try {
      // The header, footer and top table were intact at the opening, but the next one needs them
      // too.
      LayerFile.read(source);
    } catch (FxfsException e) {
      problems.accept(e);
    }
    for (int entry = 0; entry < file.top().size(); entry++) {
      Partition partition = readPartition(entry);
      for (int block = 0; partition != null && block < partition.index().size(); block++) {
        try {
          checkBlock(partition, block);
        } catch (FxfsException e) {
          skip(e);
        }
      }
    }
    // After a damaged block the totals are bound to differ, which would say nothing new.
    if (!skippedItems && !counter.matches(file.totals(), source.sizeBytes())) {
      problems.accept(FxfsException.corrupt("the footer's totals do not match the items"));
    }
    if (!skippedItems && !Arrays.equals(lastKey, file.lastKey())) {
      problems.accept(FxfsException.corrupt("the top table has the wrong last key"));
    }
  }

  private @Nullable Partition readPartition(int entry) {
    BlockPointer pointer = file.top().pointer(entry);
    byte[] firstKey = file.top().firstKey(entry);
    try {
      Partition partition = Partition.decode(Blocks.read(source, pointer), firstKey);
      if (!Arrays.equals(partition.index().firstKey(0), firstKey)
          || partition.index().maxSequence() != pointer.maxSequence()) {
        throw Blocks.corrupt(pointer, "does not match the top table");
      }
      return partition;
    } catch (FxfsException e) {
      skip(e);
      return null;
    }
  }

  private void checkBlock(Partition partition, int entry) {
    BlockPointer pointer = partition.index().pointer(entry);
    byte[] firstKey = partition.index().firstKey(entry);
    DataBlock block = new DataBlock(Blocks.read(source, pointer), firstKey);
    Item item = block.next();
    if (item == null || !Arrays.equals(item.key(), firstKey)) {
      throw Blocks.corrupt(pointer, "does not start with the key in its index");
    }
    long maxSequence = Long.MIN_VALUE;
    for (; item != null; item = block.next()) {
      boolean ordered = Arrays.compareUnsigned(lastKey, item.key()) < 0;
      lastKey = item.key();
      if (!ordered) {
        throw Blocks.corrupt(pointer, "has a key out of order");
      }
      if (!BloomFilter.mayContain(partition.filter(), BloomFilter.hash(item.key()))) {
        throw Blocks.corrupt(pointer, "has a key that its bloom filter lacks");
      }
      maxSequence = Math.max(maxSequence, item.sequence());
      counter.add(item, block.wasPartial());
    }
    if (maxSequence != pointer.maxSequence()) {
      throw Blocks.corrupt(pointer, "has another highest sequence than its index says");
    }
  }

  private void skip(FxfsException problem) {
    skippedItems = true;
    problems.accept(problem);
  }
}
