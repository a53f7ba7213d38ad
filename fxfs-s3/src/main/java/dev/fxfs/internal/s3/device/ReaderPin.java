package dev.fxfs.internal.s3.device;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.ObjectStorage;
import java.time.Duration;
import java.util.HexFormat;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/**
 * A reader's request that no pack be deleted. The reader stores it before it reads the head, and a
 * writer looks for pins after it has published, so one of them sees the other.
 */
final class ReaderPin implements AutoCloseable {
  static final String PREFIX = "pins/";

  /** How long a reader that has died keeps dead packs, by the server's clock. */
  static final Duration LIFE = Duration.ofMinutes(10);

  private static final long RENEWAL_SECONDS = 60;
  private static final Pattern KEY = Pattern.compile(PREFIX + "[0-9a-f]{16}");

  private final ObjectStorage storage;
  private final String key;
  private final ScheduledExecutorService timer;
  private final Future<?> renewal;

  @GuardedBy("this")
  private boolean isStored;

  ReaderPin(ObjectStorage storage, long reader, ThreadFactory threads) {
    this.storage = storage;
    key = PREFIX + HexFormat.of().toHexDigits(reader);
    timer = Executors.newSingleThreadScheduledExecutor(threads);
    renew();
    renewal =
        timer.scheduleWithFixedDelay(
            this::renew, RENEWAL_SECONDS, RENEWAL_SECONDS, TimeUnit.SECONDS);
  }

  /** Whether a reader has a pin. Deletes abandoned ones. */
  static boolean anyIn(ObjectStorage storage) {
    ObjectStorage.ListedPage page = storage.list(PREFIX, "");
    boolean any = page.isTruncated();
    for (ObjectStorage.Listed pin : page.objects()) {
      if (KEY.matcher(pin.key()).matches()) {
        if (pin.age().compareTo(LIFE) > 0) {
          storage.delete(pin.key());
        } else {
          any = true;
        }
      }
    }
    return any;
  }

  private synchronized void renew() {
    try {
      if (!timer.isShutdown()) {
        storage.put(key, new byte[1]);
        isStored = true;
      }
    } catch (FxfsException e) {
      // A bucket that is full, or that this client may only read, can still be restored from.
    }
  }

  @Override
  public synchronized void close() {
    renewal.cancel(false);
    timer.shutdown();
    try {
      if (isStored) {
        isStored = false;
        storage.delete(key);
      }
    } catch (FxfsException e) {
      // The pin expires by itself.
    }
  }
}
