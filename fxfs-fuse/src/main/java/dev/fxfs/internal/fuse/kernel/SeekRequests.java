package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.Errno;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;

/**
 * {@code SEEK_DATA} and {@code SEEK_HOLE}. Dirty pages in the kernel must not be reported as a
 * hole, or {@code cp} would leave it out. So a hole that may be mapped is written back before an
 * answer names it or skips it.
 */
final class SeekRequests {
  private static final int SEEK_DATA = 3;
  private static final int SEEK_HOLE = 4;

  private final Vfs vfs;
  private final Features features;
  private final CachedHoles cachedHoles;
  private final PageWriter pages;

  SeekRequests(Vfs vfs, Features features, CachedHoles cachedHoles, PageWriter pages) {
    this.vfs = vfs;
    this.features = features;
    this.cachedHoles = cachedHoles;
    this.pages = pages;
  }

  /** Returns the errno. */
  int seek(Request in, ByteBuffer out, Reply reply) {
    if (features.has(Features.WRITEBACK_CACHE)) {
      // Any page may be dirty, also past the size that the server knows. With ENOSYS the
      // kernel treats the whole file as data.
      return Errno.ENOSYS;
    }
    long inode = in.node();
    in.skip(8); // handle
    long offset = in.readLong();
    int whence = in.readInt();
    if (whence != SEEK_DATA && whence != SEEK_HOLE) {
      throw Request.malformed("it seeks neither data nor a hole");
    }
    long found = whence == SEEK_DATA ? vfs.seekData(inode, offset) : vfs.seekHole(inode, offset);
    boolean meetsHole =
        cachedHoles.mayHave(inode)
            && (whence == SEEK_DATA
                ? found != offset && isInside(inode, offset)
                : isInside(inode, found));
    if (!meetsHole) {
      return answer(out, found);
    }
    reply.finishLater(
        later ->
            answer(later, whence == SEEK_DATA ? seekData(inode, offset) : seekHole(inode, found)));
    return 0;
  }

  private boolean isInside(long inode, long offsetBytes) {
    return offsetBytes >= 0 && offsetBytes < vfs.getAttributes(inode).sizeBytes();
  }

  private long seekData(long inode, long holeBytes) {
    writeBackHole(inode, holeBytes);
    return vfs.seekData(inode, holeBytes);
  }

  /** Writing back a hole may fill it, and then the next hole has to be checked too. */
  private long seekHole(long inode, long firstHoleBytes) {
    long hole = firstHoleBytes;
    while (isInside(inode, hole)) {
      long end = writeBackHole(inode, hole);
      hole = vfs.seekHole(inode, hole);
      if (hole < end) {
        break;
      }
    }
    return hole;
  }

  /** Returns where the hole ended before. The cached data around it stays in the cache. */
  private long writeBackHole(long inode, long holeBytes) {
    long data = vfs.seekData(inode, holeBytes);
    if (data != holeBytes) {
      pages.writeBack(
          inode, new Reply.Range(holeBytes, data == Vfs.NOT_FOUND ? 0 : data - holeBytes));
    }
    return data == Vfs.NOT_FOUND ? Long.MAX_VALUE : data;
  }

  private static int answer(ByteBuffer out, long found) {
    out.putLong(found);
    return found == Vfs.NOT_FOUND ? Errno.ENXIO : 0;
  }
}
