package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import jnr.ffi.Pointer;
import ru.serce.jnrfuse.struct.FuseFileInfo;

/** The callbacks for the contents of files and symlinks. */
final class DataOperations {
  private static final int O_APPEND = 02000;

  /** Where libfuse 2's {@code fuse_file_info} has {@code writepage}, which jnr-fuse leaves out. */
  private static final int WRITE_PAGE_OFFSET = 16;

  private final Vfs vfs;
  private final AccessTimes accessTimes;
  private final CachedHoles cachedHoles;
  private final WriteBacks writeBacks;
  private final RefusedPages refusedPages;
  private final Object linkedAppends = new Object();

  DataOperations(
      Vfs vfs,
      AccessTimes accessTimes,
      CachedHoles cachedHoles,
      WriteBacks writeBacks,
      RefusedPages refusedPages) {
    this.refusedPages = refusedPages;
    this.cachedHoles = cachedHoles;
    this.writeBacks = writeBacks;
    this.vfs = vfs;
    this.accessTimes = accessTimes;
  }

  int read(Pointer into, long sizeBytes, long offsetBytes, Pointer handle) {
    long inode = Structs.inodeOf(handle);
    byte[] bytes = new byte[Math.toIntExact(sizeBytes)];
    int count = vfs.read(inode, offsetBytes, ByteBuffer.wrap(bytes));
    cachedHoles.noteRead(inode, ByteBuffer.wrap(bytes, 0, count));
    into.put(0, bytes, 0, count);
    accessTimes.noteRead(inode, /* openFlags= */ 0);
    return count;
  }

  int write(Pointer from, long sizeBytes, long offsetBytes, Pointer handle) {
    int count = 0;
    try {
      count = store(from, sizeBytes, offsetBytes, handle);
      return count;
    } finally {
      if (count < sizeBytes) {
        refusedPages.drop(from, offsetBytes, sizeBytes);
      }
    }
  }

  private int store(Pointer from, long sizeBytes, long offsetBytes, Pointer handle) {
    FuseFileInfo file = FuseFileInfo.of(handle);
    long inode = file.fh.get();
    ByteBuffer bytes = ByteBuffer.wrap(Structs.bytes(from, sizeBytes));
    if (handle.getInt(WRITE_PAGE_OFFSET) != 0) {
      return writeBacks.count(inode, () -> vfs.writeBack(inode, offsetBytes, bytes));
    }
    if ((file.flags.get() & O_APPEND) != 0 && vfs.getAttributes(inode).links() > 1) {
      // The kernel has not seen what was appended through another name, and would write over it.
      synchronized (linkedAppends) {
        return vfs.write(inode, vfs.getAttributes(inode).sizeBytes(), bytes);
      }
    }
    return vfs.write(inode, offsetBytes, bytes);
  }

  void fallocate(int mode, long offsetBytes, long lengthBytes, Pointer handle) {
    FileCalls.fallocate(vfs, Structs.inodeOf(handle), mode, offsetBytes, lengthBytes);
  }

  void readLink(long inode, Pointer into, long sizeBytes) {
    byte[] target = vfs.readLink(inode);
    int length = (int) Math.min(target.length, sizeBytes - 1);
    into.put(0, target, 0, length);
    into.putByte(length, (byte) 0);
    accessTimes.noteRead(inode, /* openFlags= */ 0);
  }
}
