package dev.fxfs.internal.archive;

import dev.fxfs.internal.posix.backend.Name;
import java.util.Arrays;
import net.openhft.hashing.LongHashFunction;

/**
 * The names that an import has seen, as 8-byte hashes. A collision can keep a file that should be
 * deleted, but never deletes one that should stay.
 */
final class SeenNames {
  private long[] hashes = new long[1024];
  private int count;
  private boolean sorted;

  void add(long directory, Name name) {
    if (count == hashes.length) {
      hashes = Arrays.copyOf(hashes, Math.multiplyExact(count, 2));
    }
    hashes[count++] = hash(directory, name);
    sorted = false;
  }

  boolean contains(long directory, Name name) {
    if (!sorted) {
      Arrays.sort(hashes, 0, count);
      sorted = true;
    }
    return Arrays.binarySearch(hashes, 0, count, hash(directory, name)) >= 0;
  }

  private static long hash(long directory, Name name) {
    return LongHashFunction.xx3(directory).hashBytes(name.toBytes());
  }
}
