package dev.fxfs.internal.fuse.linux;

import java.time.Duration;

/**
 * Waits for changes of the mount table, such as a remount, of which FUSE tells a server nothing.
 */
public final class MountTableWatch implements AutoCloseable {
  private static final short POLLPRI = 2;

  /** {@code struct pollfd}: 0 descriptor, 4 events, 6 the result. */
  private final NativeBuffer pollEntry = NativeBuffer.allocate(8);

  private final int descriptor = Libc.open("/proc/self/mountinfo", Libc.O_RDONLY);

  public MountTableWatch() {
    pollEntry.bytes().putInt(0, descriptor).putShort(4, POLLPRI);
  }

  /** Returns whether the table has changed since the last call, or does within this time. */
  public boolean awaitChange(Duration limit) {
    return Libc.calls().poll(pollEntry.address(), 1, (int) limit.toMillis()) > 0;
  }

  @Override
  public void close() {
    Libc.calls().close(descriptor);
  }
}
