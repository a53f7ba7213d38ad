package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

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
  private static final int ENTRY_NOTICE_BYTES = 16;

  /** Room for a notice, or for a reply that follows the dropping of contents. */
  static final int MAX_LATE_BYTES = 4096;

  /**
   * The rest of a request's work. It appends the reply's body, and returns the errno, or {@link
   * Dispatcher#NO_REPLY} if it sees to the reply itself.
   */
  interface Remainder {
    int serve(ByteBuffer out);
  }

  /** The bytes whose pages a notice drops. A length of zero reaches to the end of the file. */
  record Range(long offsetBytes, long lengthBytes) {
    static final Range ALL = new Range(0, 0);

    /** Only the attributes are dropped, which never waits. */
    static final Range NONE = new Range(-1, 0);
  }

  private static final int NOTIFY_INVAL_INODE = 2;
  private static final int NOTIFY_INVAL_ENTRY = 3;
  private static final int NOTIFY_STORE = 4;

  private final ByteBuffer bytes;
  private List<Long> staleInodes = List.of();
  private Range staleRange = Range.NONE;
  private @Nullable Remainder remainder;
  private @Nullable Runnable followUp;
  private @Nullable CompletableFuture<Void> hold;

  Reply(ByteBuffer bytes) {
    this.bytes = bytes.order(ByteOrder.nativeOrder());
  }

  /** Starts afresh, and returns the buffer to append the body to. */
  ByteBuffer begin() {
    staleInodes = List.of();
    hold = null;
    followUp = null;
    remainder = null;
    return bytes.clear().position(HEADER_BYTES);
  }

  /**
   * Has the kernel write back and drop its cached contents of these inodes before it gets the
   * reply. That waits for their READs, for WRITEs through the cache and for truncations, so the
   * replies to those must not ask for it. Nor must a RELEASE, which holds one of the few places
   * that the kernel has for requests in the background.
   */
  void invalidate(List<Long> inodes) {
    staleInodes = inodes;
    staleRange = Range.ALL;
  }

  /**
   * The same, for a request whose answer depends on the written pages. The remainder runs on
   * another thread and builds the reply afresh, so it must not use the request's buffer.
   */
  void invalidateThen(long inode, Range range, Remainder remainder) {
    staleInodes = List.of(inode);
    staleRange = range;
    this.remainder = remainder;
  }

  /** The same without a notice, for a request whose work waits for other requests. */
  void finishLater(Remainder remainder) {
    staleInodes = List.of();
    this.remainder = remainder;
  }

  /** Names an inode whose attributes alone may have changed without the kernel knowing. */
  void invalidateAttributes(long inode) {
    staleInodes = List.of(inode);
    staleRange = Range.NONE;
    remainder = null;
  }

  /** Has work done that the caller need not wait for, but that any later request must see. */
  void followWith(Runnable work) {
    followUp = work;
  }

  @Nullable Runnable takeFollowUp() {
    Runnable work = followUp;
    followUp = null;
    return work;
  }

  /** Each needs a notice before this reply is sent. */
  List<Long> staleInodes() {
    return staleInodes;
  }

  /** Keeps the reply and its notices back until then, without keeping the worker. */
  void holdUntil(CompletableFuture<Void> event) {
    hold = event.isDone() ? null : event;
  }

  @Nullable CompletableFuture<Void> hold() {
    return hold;
  }

  /** Whether it may wait for other requests, so that no worker may send it. */
  boolean waitsForOthers() {
    return remainder != null || (!staleInodes.isEmpty() && !staleRange.equals(Range.NONE));
  }

  Range staleRange() {
    return staleRange;
  }

  @Nullable Remainder remainder() {
    return remainder;
  }

  /** The finished reply. */
  byte[] copy() {
    byte[] copy = new byte[bytes.limit()];
    bytes.get(0, copy);
    return copy;
  }

  /** A finished reply without a body. */
  static byte[] withoutBody(long unique, int errno) {
    Reply reply = new Reply(ByteBuffer.allocate(HEADER_BYTES));
    reply.fail(unique, errno);
    return reply.copy();
  }

  /** Builds the notice that makes the kernel drop what it has cached of an inode. */
  static void putNotice(ByteBuffer notice, long inode, Range range) {
    notice.clear().putInt(HEADER_BYTES + NOTICE_BODY_BYTES).putInt(NOTIFY_INVAL_INODE).putLong(0);
    notice.putLong(inode).putLong(range.offsetBytes()).putLong(range.lengthBytes()).flip();
  }

  /** Builds the notice that puts one byte into the kernel's cache of a file. */
  static void putStore(ByteBuffer notice, long inode, long offsetBytes, byte value) {
    notice.clear().putInt(HEADER_BYTES + NOTICE_BODY_BYTES + 1).putInt(NOTIFY_STORE).putLong(0);
    notice.putLong(inode).putLong(offsetBytes).putInt(1).putInt(0).put(value).flip();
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
