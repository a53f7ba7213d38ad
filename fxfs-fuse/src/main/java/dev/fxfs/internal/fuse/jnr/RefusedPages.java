package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.fuse.linux.AbortWatchdog;
import dev.fxfs.internal.fuse.linux.Mounts;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Pointer;
import jnr.ffi.annotations.In;

/**
 * Drops the pages of a write that was not stored. Newer kernels would keep its data, and show it to
 * all who have the file open. The path API of libfuse 2 has no call for this, so the notification
 * goes straight to the device. Thread-safe.
 */
final class RefusedPages {
  /** libfuse passes the data on where it lies: after {@code in_header} and {@code write_in}. */
  private static final int HEADERS_BYTES = 80;

  /** Where {@code in_header} has the kernel's number for the file. */
  private static final int NODE_OFFSET = 16;

  private static final int NOTIFY_INVAL_INODE = 2;
  private static final int NOTIFICATION_BYTES = 40;

  /** Enough for a thread to start and drop a request's pages. */
  private static final long BRIEF_WAIT_MILLIS = 10;

  /** Public because the generated implementation lives in another class loader. */
  public interface Calls {
    Pointer context();

    Pointer sessionOf(Pointer fuse);

    Pointer nextChannel(Pointer session, long previous);

    int descriptorOf(Pointer channel);

    int dup(int descriptor);

    long write(int descriptor, @In byte[] bytes, long lengthBytes);

    int close(int descriptor);
  }

  /** Bound at the first refusal, so that it does not slow a mount's start. */
  private static final class Bound {
    static final Calls CALLS =
        LibraryLoader.create(Calls.class)
            .map("context", "fuse_get_context")
            .map("sessionOf", "fuse_get_session")
            .map("nextChannel", "fuse_session_next_chan")
            .map("descriptorOf", "fuse_chan_fd")
            .load("libfuse.so.2");
  }

  /** Empty if the mount had ended before it was found in the mount table. */
  private final CompletableFuture<Optional<AbortWatchdog>> watchdog = new CompletableFuture<>();

  /** Must follow the mount at once, since a refusal waits for it. */
  void mounted(Optional<Mounts.Entry> mount, BooleanSupplier isConnected) {
    watchdog.complete(mount.map(entry -> new AbortWatchdog(entry, isConnected)));
  }

  void unmounted() {
    watchdog.join().ifPresent(AbortWatchdog::end);
  }

  /**
   * To be called in the write's callback. The kernel may hold the last page until the reply, so
   * another thread sends the notification, and that page is dropped just afterwards.
   */
  void drop(Pointer data, long offsetBytes, long sizeBytes) {
    watchdog.join().ifPresent(AbortWatchdog::ensureRunning);
    Calls calls = Bound.CALLS;
    Pointer request = Pointer.wrap(data.getRuntime(), data.address() - HEADERS_BYTES);
    ByteBuffer notification =
        ByteBuffer.allocate(NOTIFICATION_BYTES).order(ByteOrder.nativeOrder());
    notification.putInt(NOTIFICATION_BYTES).putInt(NOTIFY_INVAL_INODE).putLong(0);
    notification.putLong(request.getLongLong(NODE_OFFSET)).putLong(offsetBytes).putLong(sizeBytes);
    Pointer session = calls.sessionOf(calls.context().getPointer(0));
    // The mount may end first, and libfuse's number may then be another file's.
    int device = calls.dup(calls.descriptorOf(calls.nextChannel(session, 0)));
    byte[] bytes = notification.array();
    CompletableFuture.runAsync(
            () -> {
              calls.write(device, bytes, bytes.length);
              calls.close(device);
            },
            RefusedPages::spawn)
        .completeOnTimeout(null, BRIEF_WAIT_MILLIS, TimeUnit.MILLISECONDS)
        .join();
  }

  private static void spawn(Runnable work) {
    Thread thread = new Thread(work, "fxfs-notification");
    thread.setDaemon(true);
    thread.start();
  }
}
