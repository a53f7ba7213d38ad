package dev.fxfs.internal.store.node;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.store.format.Extent;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Tracks the files of one volume that recently had writes worth gathering. Thread-safe. */
final class GatheringFiles {
  /** In place of an offset, for a file that is written in whole blocks. */
  static final long NOWHERE = -1;

  /** Few systems append to more files at once. The tree holds at most 4 MiB for this many. */
  private static final int MAX_FILES = 1024;

  /** Well below the size at which the open journal record has to be closed. */
  private static final int MAX_WHOLE_BLOCK_BYTES = 2 * Extent.UNIT_BYTES;

  /**
   * The work that a write has made due. An id of 0 means no file.
   *
   * @param oldest a file that has dropped out of the table
   * @param largest a file whose full blocks must be written without waiting for the rest of their
   *     unit
   * @param firstWholeBlocks whether full blocks are waiting, and none were before
   */
  record Due(long oldest, long largest, boolean firstWholeBlocks) {}

  /** Where each file's last write ended, least recently used first. */
  @GuardedBy("this")
  private final Map<Long, Long> ends = new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);

  @GuardedBy("this")
  private final Map<Long, Integer> wholeBlockBytes = new LinkedHashMap<>();

  /** Whether a write starts where the file's last unaligned write ended. */
  synchronized boolean isSequential(long objectId, long offset) {
    return ends.getOrDefault(objectId, NOWHERE) == offset;
  }

  /** Notes a write that ended at {@code sequentialAt}, and left this much in full blocks. */
  synchronized Due note(long objectId, long sequentialAt, int wholeBytes) {
    long oldest = 0;
    if (sequentialAt != NOWHERE
        && ends.put(objectId, sequentialAt) == null
        && ends.size() > MAX_FILES) {
      oldest = ends.keySet().iterator().next();
      ends.remove(oldest);
    }
    if (wholeBytes == 0) {
      wholeBlockBytes.remove(objectId);
      return new Due(oldest, 0, false);
    }
    boolean first = wholeBlockBytes.isEmpty();
    wholeBlockBytes.put(objectId, wholeBytes);
    long largest = 0;
    if (wholeBlockBytes.values().stream().mapToInt(bytes -> bytes).sum() > MAX_WHOLE_BLOCK_BYTES) {
      largest = Collections.max(wholeBlockBytes.entrySet(), Map.Entry.comparingByValue()).getKey();
      wholeBlockBytes.remove(largest);
    }
    return new Due(oldest, largest, first);
  }

  synchronized List<Long> takeThoseWithWholeBlocks() {
    List<Long> ids = List.copyOf(wholeBlockBytes.keySet());
    wholeBlockBytes.clear();
    return ids;
  }
}
