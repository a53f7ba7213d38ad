package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Stores as much of a cache's write-back as fits, and remembers each file that lost data until an
 * {@code fsync} has reported it. The kernel itself tells only the first caller who closes or syncs
 * the file, and nobody once it has evicted the inode. Thread-safe.
 */
final class LostWrites {
  /** Limits the map of unreported losses to a few MiB of heap. */
  private static final int MAX_FILES = 64 * 1024;

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** Writes as {@link Vfs#write} does. */
  interface Writer {
    int write(long offsetBytes, ByteBuffer from);
  }

  private final Backend backend;
  private final Map<Long, ErrorCode> unreported = new ConcurrentHashMap<>();

  /** Set once a loss did not fit in the map. It could be any file's, so every file reports it. */
  private volatile @Nullable ErrorCode overflow;

  LostWrites(Backend backend) {
    this.backend = backend;
  }

  int writeBack(long inode, long offsetBytes, ByteBuffer from, Writer writer) {
    int start = from.position();
    int length = from.remaining();
    FxfsException failure = null;
    boolean lost = false;
    while (from.hasRemaining()) {
      int before = from.position();
      long at = offsetBytes + before - start;
      // After a failure each block is tried alone, since blocks that exist need no new space.
      int count =
          failure == null ? from.remaining() : (int) Math.min(from.remaining(), BLOCK - at % BLOCK);
      ByteBuffer part = from.slice(before, count);
      try {
        from.position(before + writer.write(at, part));
      } catch (FxfsException e) {
        boolean mayFitInParts = DataSteps.isSpaceOrSizeLimit(e);
        if (failure != null || !mayFitInParts) {
          from.position(mayFitInParts ? before + count : from.limit());
          lost = true;
        }
        failure = e;
      }
    }
    if (failure != null && lost) {
      remember(inode, failure);
      throw failure;
    }
    return length;
  }

  /** Throws if the file has lost data since the last call. */
  void report(long inode) {
    ErrorCode own = unreported.remove(inode);
    ErrorCode code = own == null ? overflow : own;
    if (code != null) {
      throw new FxfsException(code, "cached data of inode " + inode + " could not be stored");
    }
  }

  private void remember(long inode, FxfsException failure) {
    ErrorCode code = failure.code();
    backend.countLostWrite();
    // Logs once for each file and fsync, since a large mapping fails in thousands of requests.
    if (overflow == null && !unreported.containsKey(inode)) {
      LoggerFactory.getLogger(LostWrites.class)
          .error("Cached writes to {} are lost: {}", backend.describe(inode), failure.getMessage());
    }
    if (unreported.size() < MAX_FILES || unreported.containsKey(inode)) {
      unreported.put(inode, code);
    } else {
      overflow = code;
    }
  }
}
