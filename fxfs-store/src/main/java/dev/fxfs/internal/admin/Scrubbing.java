package dev.fxfs.internal.admin;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.engine.ScrubListener;
import dev.fxfs.internal.store.mend.BlockMender;
import dev.fxfs.internal.store.mend.BlockSource;
import dev.fxfs.internal.store.mend.CacheDropper;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** One run of {@link Admin#scrub}. */
public final class Scrubbing implements ScrubListener {
  /** Often enough for a progress bar. */
  private static final Duration PROGRESS_INTERVAL = Duration.ofMillis(100);

  /** {@code damaged} counts the places that remain so. */
  public record Result(long readBytes, long damaged, long mended) {}

  /**
   * Something that cannot be read.
   *
   * @param volume null for the file system's own structures
   * @param path the file that it belongs to, if that is known
   * @param mended whether it was written afresh, with nothing lost
   */
  public record Damage(
      @Nullable String volume, @Nullable String path, String message, boolean mended) {}

  /** Called on the scrubbing thread. It may throw to end the scrub. */
  public interface Listener {
    void found(Damage damage);

    /** {@code totalBytes} is an estimate. */
    void progressed(long readBytes, long totalBytes);
  }

  private final Runnable checkCancelled;
  private final Listener listener;
  private final long totalBytes;
  private long nextProgressNanos = System.nanoTime();
  private long readBytes;
  private long damaged;
  private long mended;

  private Scrubbing(Runnable checkCancelled, Listener listener, long totalBytes) {
    this.checkCancelled = checkCancelled;
    this.listener = listener;
    this.totalBytes = totalBytes;
  }

  static Result run(Engine engine, Runnable dropCache, Runnable checkCancelled, Listener listener) {
    return run(engine, dropCache, null, checkCancelled, listener);
  }

  /** A scrub that also mends damaged data from a copy. */
  public static Result repairing(
      Engine engine,
      BlockSource copy,
      CacheDropper cache,
      Runnable checkCancelled,
      Listener listener) {
    Runnable dropAll = () -> cache.drop(0, engine.info().deviceBytes());
    return run(engine, dropAll, engine.menderFrom(copy, cache), checkCancelled, listener);
  }

  private static Result run(
      Engine engine,
      Runnable dropCache,
      @Nullable BlockMender mender,
      Runnable checkCancelled,
      Listener listener) {
    Info info = engine.info();
    if (info.readOnlyReason() == null) {
      // Only pages that have been written leave the cache.
      engine.sync();
    }
    dropCache.run();
    Scrubbing run =
        new Scrubbing(checkCancelled, listener, info.dataBytes() + info.metadataBytes());
    engine.scrub(run, mender);
    engine.recordScrub(Instant.now(), run.damaged, run.mended);
    return new Result(run.readBytes, run.damaged, run.mended);
  }

  @Override
  public void found(ScrubFinding damage) {
    if (damage.mended()) {
      mended++;
    } else {
      damaged++;
    }
    byte[] path = damage.path();
    String shown = path == null ? null : Printable.of(path);
    listener.found(new Damage(damage.volume(), shown, damage.message(), damage.mended()));
  }

  @Override
  public void progressed(long bytes) {
    checkCancelled.run();
    readBytes = bytes;
    if (System.nanoTime() - nextProgressNanos >= 0) {
      listener.progressed(readBytes, totalBytes);
      nextProgressNanos = System.nanoTime() + PROGRESS_INTERVAL.toNanos();
    }
  }
}
