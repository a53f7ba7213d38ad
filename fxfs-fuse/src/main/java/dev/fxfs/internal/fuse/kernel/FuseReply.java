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
 * inode notification  0 length  4 kind  8 zero  16 inode  24 offset, or -1 for no contents
 *                     32 length, or zero for all
 * entry notification  the same 16 bytes  16 directory  24 name length  28 zero  32 name, NUL
 * </pre>
 */
final class FuseReply {
  static final int HEADER_BYTES = 16;
  static final int INODE_NOTIFICATION_BYTES = 24;
  private static final int ENTRY_NOTIFICATION_BYTES = 16;

  /** Room for a notification, or for a reply that follows the dropping of contents. */
  static final int MAX_ASYNC_BYTES = 4096;

  /**
   * The rest of a request's work. It appends the reply's body, and returns the errno, or {@link
   * Dispatcher#NO_REPLY} if it arranges the reply itself.
   */
  interface Continuation {
    int serve(ByteBuffer out);
  }

  /**
   * The bytes whose pages a notification drops. A length of zero reaches to the end of the file.
   */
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
  private @Nullable Continuation continuation;
  private @Nullable Runnable followUp;
  private @Nullable CompletableFuture<Void> hold;

  FuseReply(ByteBuffer bytes) {
    this.bytes = bytes.order(ByteOrder.nativeOrder());
  }

  /** Starts afresh, and returns the buffer to append the body to. */
  ByteBuffer begin() {
    staleInodes = List.of();
    hold = null;
    followUp = null;
    continuation = null;
    return bytes.clear().position(HEADER_BYTES);
  }

  /**
   * Has the kernel write back and drop its cached contents of these inodes before it gets the
   * reply. That waits for their READs, for WRITEs through the cache and for truncations, so the
   * replies to those must not ask for it. Nor must a RELEASE, which holds one of the kernel's few
   * slots for background requests.
   */
  void invalidate(List<Long> inodes) {
    staleInodes = inodes;
    staleRange = Range.ALL;
  }

  /**
   * Like {@link #invalidate}, for a request whose answer depends on the written pages. The
   * continuation runs on another thread and builds the reply afresh, so it must not use the
   * request's buffer.
   */
  void invalidateThen(long inode, Range range, Continuation continuation) {
    staleInodes = List.of(inode);
    staleRange = range;
    this.continuation = continuation;
  }

  /**
   * Like {@link #invalidateThen} without a notification, for a request whose work waits for other
   * requests.
   */
  void finishLater(Continuation continuation) {
    staleInodes = List.of();
    this.continuation = continuation;
  }

  /** Names an inode whose attributes alone may have changed without the kernel knowing. */
  void invalidateAttributes(long inode) {
    staleInodes = List.of(inode);
    staleRange = Range.NONE;
    continuation = null;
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

  /** Each needs a notification before this reply is sent. */
  List<Long> staleInodes() {
    return staleInodes;
  }

  /** Delays the reply and its notifications until the event, without blocking the worker. */
  void holdUntil(CompletableFuture<Void> event) {
    hold = event.isDone() ? null : event;
  }

  @Nullable CompletableFuture<Void> hold() {
    return hold;
  }

  /** Whether it may wait for other requests, so that no worker may send it. */
  boolean waitsForOthers() {
    return continuation != null || (!staleInodes.isEmpty() && !staleRange.equals(Range.NONE));
  }

  Range staleRange() {
    return staleRange;
  }

  @Nullable Continuation continuation() {
    return continuation;
  }

  /** The finished reply. */
  byte[] copy() {
    byte[] copy = new byte[bytes.limit()];
    bytes.get(0, copy);
    return copy;
  }

  /** A finished reply without a body. */
  static byte[] withoutBody(long unique, int errno) {
    FuseReply reply = new FuseReply(ByteBuffer.allocate(HEADER_BYTES));
    reply.fail(unique, errno);
    return reply.copy();
  }

  /** Builds the notification that makes the kernel drop what it has cached of an inode. */
  static void putInvalidation(ByteBuffer notification, long inode, Range range) {
    notification
        .clear()
        .putInt(HEADER_BYTES + INODE_NOTIFICATION_BYTES)
        .putInt(NOTIFY_INVAL_INODE)
        .putLong(0);
    notification.putLong(inode).putLong(range.offsetBytes()).putLong(range.lengthBytes()).flip();
  }

  /** Builds the notification that puts one byte into the kernel's cache of a file. */
  static void putStore(ByteBuffer notification, long inode, long offsetBytes, byte value) {
    notification
        .clear()
        .putInt(HEADER_BYTES + INODE_NOTIFICATION_BYTES + 1)
        .putInt(NOTIFY_STORE)
        .putLong(0);
    notification.putLong(inode).putLong(offsetBytes).putInt(1).putInt(0).put(value).flip();
  }

  /** Builds the notification that makes the kernel look a name up afresh. */
  static void putInvalidation(ByteBuffer notification, long directory, Name name) {
    int length = HEADER_BYTES + ENTRY_NOTIFICATION_BYTES + name.length() + 1;
    notification.clear().putInt(length).putInt(NOTIFY_INVAL_ENTRY).putLong(0);
    notification.putLong(directory).putInt(name.length()).putInt(0);
    notification.put(name.toBytes()).put((byte) 0).flip();
  }

  void succeed(long unique) {
    finish(unique, 0);
  }

  /** Discards the body, but keeps the requested invalidations. */
  void fail(long unique, int errno) {
    bytes.clear().position(HEADER_BYTES);
    finish(unique, errno);
  }

  private void finish(long unique, int errno) {
    bytes.putInt(0, bytes.position()).putInt(4, -errno).putLong(8, unique).flip();
  }
}
