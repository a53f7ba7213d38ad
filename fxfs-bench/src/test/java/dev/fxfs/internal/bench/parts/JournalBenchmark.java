package dev.fxfs.internal.bench.parts;

import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.journal.JournalStorage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Threads;
import org.openjdk.jmh.annotations.Warmup;

/** Records of 128 bytes go into one journal on an image file. A score is that of all threads. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.Throughput)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@Warmup(iterations = 2, time = 1)
@Measurement(iterations = 5, time = 1)
@Fork(
    value = 1,
    jvmArgsAppend = {"-XX:+UseSerialGC", "-Xms1g"})
@SuppressWarnings("NullAway.Init")
public class JournalBenchmark {
  private static final int RING_BYTES = 32 << 20;

  /** Past the blocks that a {@link FileDevice} keeps for its owner record. */
  private static final int RING_START = 16 << 20;

  private final byte[] record = new byte[128];
  private TemporaryFolder folder;
  private FileDevice device;
  private Journal journal;

  @Setup
  public void create() throws IOException {
    new SplittableRandom(1).nextBytes(record);
    folder = TemporaryFolder.create();
    device = FileDevice.create(folder.path().resolve("image"), RING_START + RING_BYTES);
    // Without this, each flush would also wait for the host to allocate blocks.
    device.write(RING_START, ByteBuffer.allocate(RING_BYTES));
    device.flush();
    journal = Journal.create(new Ring(device), /* salt= */ 1, /* offsetBytes= */ 0, /* nonce= */ 2);
  }

  @TearDown
  public void remove() throws IOException {
    device.close();
    folder.close();
  }

  @Benchmark
  public void append() {
    journal.append(record, record.length);
    journal.writeBehind();
  }

  @Benchmark
  public void sync01() {
    journal.append(record, record.length);
    journal.sync();
  }

  @Benchmark
  @Threads(4)
  public void sync04() {
    sync01();
  }

  @Benchmark
  @Threads(16)
  public void sync16() {
    sync01();
  }

  /** An endless stream that overwrites its oldest bytes, and so cannot be replayed. */
  private record Ring(FileDevice device) implements JournalStorage {
    @Override
    public long endBytes() {
      return Long.MAX_VALUE;
    }

    @Override
    public void read(long offsetBytes, ByteBuffer into) {
      throw new UnsupportedOperationException("a ring cannot be replayed");
    }

    @Override
    public void write(long offsetBytes, ByteBuffer from) {
      long at = offsetBytes % RING_BYTES;
      while (from.hasRemaining()) {
        int length = (int) Math.min(from.remaining(), RING_BYTES - at);
        device.write(RING_START + at, from.slice(from.position(), length));
        from.position(from.position() + length);
        at = 0;
      }
    }

    @Override
    public void flush() {
      device.flush();
    }
  }
}
