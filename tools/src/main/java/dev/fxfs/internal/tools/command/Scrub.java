package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.engine.ScrubFinding;
import dev.fxfs.internal.store.engine.ScrubListener;
import dev.fxfs.internal.tools.host.Host;
import java.time.Duration;
import java.util.function.Consumer;

/** Reads everything that is stored, and tells of each damaged place as it finds it. */
public record Scrub() implements Request<Scrub.Result> {
  /** Often enough for a progress bar. */
  private static final Duration PROGRESS_INTERVAL = Duration.ofMillis(100);

  /** {@code damaged} counts the places that remain so. */
  public record Result(long bytes, long damaged, long mended) {}

  @Override
  public Class<Result> resultType() {
    return Result.class;
  }

  /** It mends what it can, and adds to the error counts. */
  @Override
  public boolean writes() {
    return true;
  }

  @Override
  public Result run(Host host, Consumer<Event> events) {
    return host.withEngine(
        engine -> {
          Info info = engine.info();
          if (info.readOnlyReason() == null) {
            // Only pages that have been written leave the cache.
            engine.sync();
          }
          host.nativeDevice().dropCache();
          Tally tally = new Tally(host, events, info.dataBytes() + info.metadataBytes());
          engine.scrub(tally);
          return new Result(tally.bytes, tally.damaged, tally.mended);
        });
  }

  private static final class Tally implements ScrubListener {
    private final Host host;
    private final Consumer<Event> events;
    private final long totalBytes;
    private long nextProgressNanos = System.nanoTime();
    private long bytes;
    private long damaged;
    private long mended;

    Tally(Host host, Consumer<Event> events, long totalBytes) {
      this.host = host;
      this.events = events;
      this.totalBytes = totalBytes;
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
      events.accept(new Event.Damaged(damage.volume(), shown, damage.message(), damage.mended()));
    }

    @Override
    public void progressed(long readBytes) {
      host.requireOpen();
      bytes = readBytes;
      if (System.nanoTime() - nextProgressNanos >= 0) {
        events.accept(new Event.Progressed(bytes, totalBytes));
        nextProgressNanos = System.nanoTime() + PROGRESS_INTERVAL.toNanos();
      }
    }
  }
}
