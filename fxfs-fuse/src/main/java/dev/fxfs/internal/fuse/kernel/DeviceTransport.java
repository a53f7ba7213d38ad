package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.FuseDevice;
import dev.fxfs.internal.fuse.linux.NativeBuffer;

/** The FUSE device, with direct buffers that file data is read into and written from in place. */
final class DeviceTransport implements Transport {
  /** Time for a caller to wake up and make its next call, on a virtual machine too. */
  private static final long SPIN_NANOS = 150_000;

  /** At the longest backoff, a worker spins before only one request in 64. */
  private static final int MAX_MISSES = 7;

  private static final int CLOSING_POLL_MILLIS = 5;

  private final FuseDevice device;
  private final NotificationSender notifications;

  DeviceTransport(FuseDevice device, NotificationSender notifications) {
    this.device = device;
    this.notifications = notifications;
  }

  @Override
  public Channel openChannel() {
    return new DeviceChannel();
  }

  @Override
  public void close(Channel last) {
    while (!notifications.tryEnd()) {
      if (device.awaitRequest(CLOSING_POLL_MILLIS) && last.receive()) {
        last.refuse();
      }
    }
    device.close();
  }

  private final class DeviceChannel implements Channel {
    private final NativeBuffer in =
        NativeBuffer.withAlignedPayload(FuseRequest.WRITE_DATA_OFFSET, FuseRequest.MAX_DATA_BYTES);
    private final NativeBuffer out =
        NativeBuffer.withAlignedPayload(FuseReply.HEADER_BYTES, FuseRequest.MAX_DATA_BYTES);
    private final NativeBuffer notification =
        NativeBuffer.allocate(FuseReply.HEADER_BYTES + FuseReply.INODE_NOTIFICATION_BYTES);
    private final FuseRequest request = new FuseRequest(in.bytes());
    private final FuseReply reply = new FuseReply(out.bytes());

    /** Each spin that finds no request doubles the spins skipped, so a slow caller costs little. */
    private int misses;

    private int skips;

    @Override
    public FuseRequest request() {
      return request;
    }

    @Override
    public FuseReply reply() {
      return reply;
    }

    @Override
    public boolean receive() {
      return device.receive(in);
    }

    @Override
    public void spinForRequest() {
      if (skips > 0) {
        skips--;
      } else if (device.spinForRequest(SPIN_NANOS)) {
        misses = 0;
      } else {
        misses = Math.min(misses + 1, MAX_MISSES);
        skips = (1 << misses) / 2 - 1;
      }
    }

    @Override
    public void send() {
      for (long inode : reply.staleInodes()) {
        FuseReply.putInvalidation(notification.bytes(), inode, FuseReply.Range.NONE);
        device.sendNotification(notification);
      }
      device.send(out);
    }
  }
}
