package dev.fxfs.internal.archive;

import dev.fxfs.internal.posix.backend.Name;
import java.util.Arrays;
import net.openhft.hashing.LongHashFunction;

/**
 * The names that an import has brought, in eight bytes each. Two that share a hash make a file stay
 * that should go, and never the reverse.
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
