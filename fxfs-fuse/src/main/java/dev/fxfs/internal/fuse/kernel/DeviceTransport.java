package dev.fxfs.internal.fuse.kernel;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.fuse.linux.FuseDevice;
import dev.fxfs.internal.fuse.linux.NativeBuffer;
import dev.fxfs.internal.posix.backend.Name;
import org.jspecify.annotations.Nullable;

/** The FUSE device, with direct buffers that file data is read into and written from in place. */
final class DeviceTransport implements Transport, LateReplies {
  /** Time for a caller to wake up and make its next call, on a virtual machine too. */
  private static final long LINGER_NANOS = 150_000;

  /** At worst, one request in 64 is waited for in vain. */
  private static final int MAX_MISSES = 7;

  private final FuseDevice device;

  @GuardedBy("this")
  private final NativeBuffer ownNotice =
      NativeBuffer.allocate(Reply.HEADER_BYTES + Reply.ENTRY_NOTICE_BYTES + Name.MAX_BYTES + 1);

  @GuardedBy("this")
  private boolean noticesEnded;

  /** Not the lock of the notices, one of which may wait for long. */
  private final Object lateLock = new Object();

  @GuardedBy("lateLock")
  private final NativeBuffer lateReply = NativeBuffer.allocate(Reply.HEADER_BYTES);

  @GuardedBy("lateLock")
  private boolean closed;

  DeviceTransport(FuseDevice device) {
    this.device = device;
  }

  @Override
  public Lane openLane() {
    return new DeviceLane();
  }

  @Override
  public void close() {
    endNotices();
    synchronized (lateLock) {
      closed = true;
    }
    device.close();
  }

  @Override
  public void answer(long unique, int errno) {
    synchronized (lateLock) {
      if (!closed) {
        new Reply(lateReply.bytes()).fail(unique, errno);
        device.send(lateReply);
      }
    }
  }

  @Override
  public synchronized void dropCache(long inode) {
    if (!noticesEnded) {
      Reply.putNotice(ownNotice.bytes(), inode, /* contents= */ true);
      device.offer(ownNotice);
    }
  }

  /** See {@link KernelMount#invalidate}. */
  synchronized void invalidate(long inode, @Nullable Name name) {
    if (noticesEnded) {
      return;
    }
    if (name != null) {
      Reply.putNotice(ownNotice.bytes(), inode, name);
      device.offer(ownNotice);
    }
    Reply.putNotice(ownNotice.bytes(), inode, /* contents= */ name != null);
    device.offer(ownNotice);
  }

  /** Waits for a notice under way, which may need the workers to answer a request first. */
  synchronized void endNotices() {
    noticesEnded = true;
  }

  private final class DeviceLane implements Lane {
    private final NativeBuffer in =
        NativeBuffer.withAlignedPayload(Request.WRITE_DATA_OFFSET, Request.MAX_DATA_BYTES);
    private final NativeBuffer out =
        NativeBuffer.withAlignedPayload(Reply.HEADER_BYTES, Request.MAX_DATA_BYTES);
    private final NativeBuffer notice =
        NativeBuffer.allocate(Reply.HEADER_BYTES + Reply.NOTICE_BODY_BYTES);
    private final Request request = new Request(in.bytes());
    private final Reply reply = new Reply(out.bytes());

    /** Each wait in vain doubles how many are left out, so a slow caller costs little. */
    private int misses;

    private int skips;

    @Override
    public Request request() {
      return request;
    }

    @Override
    public Reply reply() {
      return reply;
    }

    @Override
    public boolean receive() {
      return device.receive(in);
    }

    @Override
    public void linger() {
      if (skips > 0) {
        skips--;
      } else if (device.pollFor(LINGER_NANOS)) {
        misses = 0;
      } else {
        misses = Math.min(misses + 1, MAX_MISSES);
        skips = (1 << misses) / 2 - 1;
      }
    }

    @Override
    public void send() {
      for (long inode : reply.staleInodes()) {
        reply.putNotice(notice.bytes(), inode);
        device.offer(notice);
      }
      device.send(out);
    }
  }
}
