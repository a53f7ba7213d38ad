package dev.fxfs.internal.bench;

import dev.fxfs.internal.bench.flash.FlashGeometry;
import dev.fxfs.internal.bench.flash.FlashModel;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.io.IOException;
import java.io.Writer;
import java.util.Arrays;

/** Turns a recording into totals, the flash model's wear, a map and the rows of a trace. */
final class RecordingAnalysis implements Recording.Listener {
  static final String TRACE_HEADER =
      "workload,time_ns,operation,purpose,offset_bytes,length_bytes\n";

  private final Plan plan;
  private final String workload;
  private final long startNanos;
  private final Writer trace;
  private final FlashModel flash;
  private final WriteMap map;
  private final long[] bytes = new long[Purpose.values().length];
  private long flushes;
  private long discardedBytes;

  /** Events before {@code startNanos} change the modelled drive's state, but are not counted. */
  RecordingAnalysis(Plan plan, String workload, long startNanos, long endNanos, Writer trace) {
    this.plan = plan;
    this.workload = workload;
    this.startNanos = startNanos;
    this.trace = trace;
    map = new WriteMap(plan.deviceBytes(), endNanos - startNanos);
    flash = new FlashModel(plan.flash());
    // Without discards, a drive soon treats all its pages as live, so it starts full.
    if (!plan.discard()) {
      flash.write(0, plan.flash().logicalPages());
      flash.takeWear();
    }
  }

  @Override
  public void accept(Recording.Event event) throws IOException {
    if (event.offsetBytes() + event.lengthBytes() > plan.deviceBytes()) {
      throw new FxfsException(ErrorCode.INVALID, "the file system was grown while it was measured");
    }
    int firstPage = (int) (event.offsetBytes() / FlashGeometry.PAGE_BYTES);
    int pageCount = (int) (event.lengthBytes() / FlashGeometry.PAGE_BYTES);
    if (event.operation() == Recording.Operation.WRITE) {
      flash.write(firstPage, pageCount);
    } else if (event.operation() == Recording.Operation.DISCARD) {
      flash.discard(firstPage, pageCount);
    }
    long atNanos = event.atNanos() - startNanos;
    if (atNanos < 0) {
      flash.takeWear();
    } else {
      count(event, atNanos);
    }
  }

  BenchTarget.Traffic traffic() {
    Results.Written written =
        new Results.Written(
            Arrays.stream(bytes).sum(),
            bytes[Purpose.DATA.ordinal()],
            bytes[Purpose.JOURNAL.ordinal()],
            bytes[Purpose.COMPACTION.ordinal()],
            bytes[Purpose.SUPERBLOCKS.ordinal()],
            flushes);
    return new BenchTarget.Traffic(written, discardedBytes, flash.takeWear(), map);
  }

  private void count(Recording.Event event, long atNanos) throws IOException {
    String request =
        switch (event.operation()) {
          case WRITE -> {
            bytes[event.purpose().ordinal()] += event.lengthBytes();
            map.mark(event.purpose(), atNanos, event.offsetBytes(), event.lengthBytes());
            yield "write," + event.purpose().label();
          }
          case FLUSH -> {
            flushes++;
            yield "flush,";
          }
          case DISCARD -> {
            discardedBytes += event.lengthBytes();
            yield "discard,";
          }
        };
    trace.write(workload + "," + atNanos + "," + request + ",");
    trace.write(event.offsetBytes() + "," + event.lengthBytes() + "\n");
  }
}
