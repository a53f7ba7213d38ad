package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/**
 * Builds one reply after another in a buffer. A finished one lies between zero and the limit.
 *
 * <pre>
 * 0 length  4 negated errno  8 unique  16 body
 * notice  0 length  4 kind  8 zero  16 inode  24 offset, or -1 for no contents
 *          32 length, or zero for all
 * of a name                           16 directory  24 length of the name  28 zero  32 name, NUL
 * </pre>
 */
final class Reply {
  static final int HEADER_BYTES = 16;
  static final int NOTICE_BODY_BYTES = 24;
  static final int ENTRY_NOTICE_BYTES = 16;

  private static final int NOTIFY_INVAL_INODE = 2;
  private static final int NOTIFY_INVAL_ENTRY = 3;

  private final ByteBuffer bytes;
  private List<Long> staleInodes = List.of();
  private boolean staleContents;

  Reply(ByteBuffer bytes) {
    this.bytes = bytes.order(ByteOrder.nativeOrder());
  }

  /** Starts afresh, and returns the buffer to append the body to. */
  ByteBuffer begin() {
    staleInodes = List.of();
    return bytes.clear().position(HEADER_BYTES);
  }

  /** Names inodes whose cached contents the request has changed without the kernel knowing. */
  void invalidate(List<Long> inodes) {
    staleInodes = inodes;
    staleContents = true;
  }

  /** Names an inode whose attributes alone may have changed without the kernel knowing. */
  void invalidateAttributes(long inode) {
    staleInodes = List.of(inode);
    staleContents = false;
  }

  /** Each needs a notice before this reply is sent. */
  List<Long> staleInodes() {
    return staleInodes;
  }

  /** Builds the notice that makes the kernel drop what it has cached of an inode. */
  void putNotice(ByteBuffer notice, long inode) {
    putNotice(notice, inode, staleContents);
  }

  static void putNotice(ByteBuffer notice, long inode, boolean contents) {
    notice.clear().putInt(HEADER_BYTES + NOTICE_BODY_BYTES).putInt(NOTIFY_INVAL_INODE).putLong(0);
    notice.putLong(inode).putLong(contents ? 0 : -1).putLong(0).flip();
  }

  /** Builds the notice that makes the kernel look a name up afresh. */
  static void putNotice(ByteBuffer notice, long directory, Name name) {
    int length = HEADER_BYTES + ENTRY_NOTICE_BYTES + name.length() + 1;
    notice.clear().putInt(length).putInt(NOTIFY_INVAL_ENTRY).putLong(0);
    notice
        .putLong(directory)
        .putInt(name.length())
        .putInt(0)
        .put(name.toBytes())
        .put((byte) 0)
        .flip();
  }

  void succeed(long unique) {
    finish(unique, 0);
  }

  /** Drops whatever body there is. What was stale stays so. */
  void fail(long unique, int errno) {
    bytes.clear().position(HEADER_BYTES);
    finish(unique, errno);
  }

  private void finish(long unique, int errno) {
    bytes.putInt(0, bytes.position()).putInt(4, -errno).putLong(8, unique).flip();
  }
}
