package dev.fxfs.internal.nio;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.MemoryDevice;
import dev.fxfs.internal.posix.local.ChangeObserver;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Counters;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The states in which a power cut may leave an image in memory: one after each change since the
 * last sync that a caller was promised. Thread-safe.
 *
 * <p>The engine's own flushes do not count. When they come depends on the bytes of timestamps, so a
 * seed would not repeat, and they would hide a program's missing syncs by luck.
 */
final class CrashHistory implements ChangeObserver {
  /** Each change keeps a block of the journal on the heap, and the blocks that it overwrote. */
  private static final int MAX_CHANGES = 4096;

  private static final long MAX_DATA_BYTES = 64 << 20;

  /** One in so many cuts keeps nothing, and another keeps all. Bugs are likeliest at these ends. */
  private static final int ENDS_ONE_IN = 8;

  private final MemoryDevice device;
  private final Engine engine;
  private final Counters counters;
  private final Map<VolumeAddress, FileSystemOptions> settings = new ConcurrentHashMap<>();

  /** For each of the device's marks, how much file data had been written by then. */
  @GuardedBy("this")
  private final Deque<Long> marks = new ArrayDeque<>();

  CrashHistory(MemoryDevice device, Engine engine) {
    this.device = device;
    this.engine = engine;
    counters = engine.volume(Engine.DEFAULT_VOLUME).counters();
    synced();
  }

  @Override
  public void changed() {
    engine.writeTail();
    synchronized (this) {
      device.mark();
      marks.add(counters.get(Counter.DATA_BYTES));
      while (marks.size() - 1 > MAX_CHANGES
          || marks.getLast() - marks.getFirst() > MAX_DATA_BYTES) {
        device.forgetOldestMark();
        marks.removeFirst();
      }
    }
  }

  @Override
  public synchronized void synced() {
    device.resetMarks();
    marks.clear();
    marks.add(counters.get(Counter.DATA_BYTES));
  }

  /** A copy of the device with as many of the changes as the seed chooses. */
  synchronized MemoryDevice afterPowerCut(long seed) {
    SplittableRandom random = new SplittableRandom(seed);
    int changes = marks.size() - 1;
    return device.copyAt(
        switch (random.nextInt(ENDS_ONE_IN)) {
          case 0 -> 0;
          case 1 -> changes;
          default -> random.nextInt(changes + 1);
        });
  }

  /** Remembers how a volume was opened, to open its copies alike. */
  void opened(VolumeAddress address, FileSystemOptions options) {
    settings.put(address, options);
  }

  FileSystemOptions settingsOf(VolumeAddress address) {
    return Objects.requireNonNull(settings.get(address));
  }
}
