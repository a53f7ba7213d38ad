package dev.fxfs.internal.device;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.random.RandomGenerator;
import java.util.stream.LongStream;

/**
 * A sparse device in memory that can lose power, fail and rot. Safe for concurrent use. Copies
 * share their blocks, so one costs as much as the unflushed writes, whatever the device holds. A
 * copy starts with no observer, no planned failure and counts of zero.
 */
public final class SimulatedDevice implements BlockDevice {
  /** The kinds of access. */
  public enum Access {
    READ,
    WRITE,
    FLUSH
  }

  /** Runs before each access with no lock held, so it may take copies, block or throw. */
  public interface Observer {
    /** A flush has an offset and a length of zero. */
    void before(Access access, long offsetBytes, int lengthBytes);
  }

  private static final String NAME = "simulated device";

  /**
   * What a discarded block reads as. A device promises nothing, and zeros could pass for a hole.
   */
  private static final byte[] DISCARDED =
      "junk".repeat(BLOCK_BYTES / 4).getBytes(StandardCharsets.US_ASCII);

  private final long sizeBytes;
  private volatile Observer observer;
  private volatile boolean image;

  @GuardedBy("this")
  private final BlockMap current;

  @GuardedBy("this")
  private BlockMap durable;

  @GuardedBy("this")
  private final List<UnflushedWrite> unflushed;

  @GuardedBy("this")
  private final long[] counts = new long[Access.values().length];

  /** For each kind, the count that the failing access will reach; zero for none. */
  @GuardedBy("this")
  private final long[] failAt = new long[counts.length];

  @GuardedBy("this")
  private long bytesWritten;

  public SimulatedDevice(long sizeBytes) {
    this(
        sizeBytes,
        new BlockMap(sizeBytes / BLOCK_BYTES),
        new BlockMap(sizeBytes / BLOCK_BYTES),
        List.of());
  }

  private SimulatedDevice(
      long sizeBytes, BlockMap current, BlockMap durable, List<UnflushedWrite> unflushed) {
    this.sizeBytes = sizeBytes;
    this.current = current;
    this.durable = durable;
    this.unflushed = new ArrayList<>(unflushed);
  }

  /** What a killed process leaves: the same contents, with unflushed writes still unflushed. */
  public synchronized SimulatedDevice copy() {
    return alike(current.fork(), durable.fork(), unflushed);
  }

  /** A new device with all that was flushed, and any version of each sector written since. */
  public synchronized SimulatedDevice afterPowerCut(RandomGenerator random) {
    BlockMap left = durable.fork();
    UnflushedWrite.applySome(unflushed, left, random);
    return alike(left, left.fork(), List.of());
  }

  /** A new device with all that was flushed, and nothing else. */
  public synchronized SimulatedDevice flushedOnly() {
    return alike(durable.fork(), durable.fork(), List.of());
  }

  private SimulatedDevice alike(BlockMap now, BlockMap flushed, List<UnflushedWrite> since) {
    SimulatedDevice other = new SimulatedDevice(sizeBytes, now, flushed, since);
    other.image = image;
    return other;
  }

  /** Has this device and its later copies pass for an image file. */
  public void becomeImage() {
    image = true;
  }

  @Override
  public boolean isImage() {
    return image;
  }

  /** This same device, refusing writes. */
  public BlockDevice readOnlyView() {
    return new ReadOnlyView();
  }

  /** Replaces the observer; null removes it. */
  public void observe(Observer newObserver) {
    observer = newObserver;
  }

  /**
   * Lets {@code afterCount} more accesses of one kind pass, then fails one. A failed write writes
   * its first half; a failed flush flushes nothing.
   */
  public synchronized void failOnce(Access access, long afterCount) {
    failAt[access.ordinal()] = counts[access.ordinal()] + afterCount + 1;
  }

  /** Flips bit 0 to 7 of a byte in each of its versions, so that no power cut undoes it. */
  public synchronized void flipBit(long offsetBytes, int bit) {
    if (bit < 0 || bit >= Byte.SIZE || offsetBytes < 0 || offsetBytes >= sizeBytes) {
      throw new IllegalArgumentException("no bit " + bit + " at offset " + offsetBytes);
    }
    long index = offsetBytes / BLOCK_BYTES;
    current.put(index, flipped(current.get(index), offsetBytes, bit));
    durable.put(index, flipped(durable.get(index), offsetBytes, bit));
    for (int i = 0; i < unflushed.size(); i++) {
      UnflushedWrite write = unflushed.get(i);
      long within = index - write.firstBlock();
      if (within >= 0 && within < write.blocks().length) {
        byte[][] blocks = write.blocks().clone();
        blocks[(int) within] = flipped(blocks[(int) within], offsetBytes, bit);
        unflushed.set(i, new UnflushedWrite(write.firstBlock(), blocks));
      }
    }
  }

  /** Spoils the blocks of a range that hold anything, as a write that a power cut may undo. */
  public void discard(long offsetBytes, long lengthBytes) {
    begin(Access.WRITE, offsetBytes, Math.toIntExact(lengthBytes));
    synchronized (this) {
      long end = (offsetBytes + lengthBytes) / BLOCK_BYTES;
      for (long index = offsetBytes / BLOCK_BYTES; index < end; index++) {
        if (current.has(index) && current.get(index) != DISCARDED) {
          UnflushedWrite write = new UnflushedWrite(index, new byte[][] {DISCARDED});
          write.apply(current);
          unflushed.add(write);
        }
      }
    }
  }

  /** A hash of all that the device holds now, which costs nothing to ask for. */
  public synchronized long fingerprint() {
    return current.fingerprint();
  }

  /** How many accesses of one kind there were, failed ones included. */
  public synchronized long count(Access access) {
    return counts[access.ordinal()];
  }

  public synchronized long bytesWritten() {
    return bytesWritten;
  }

  /** The sorted indexes of the blocks ever written, here or before this copy was made. */
  public synchronized long[] writtenBlocks() {
    LongStream.Builder indexes = LongStream.builder();
    current.forEachIndex(indexes);
    return indexes.build().toArray();
  }

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public boolean isReadOnly() {
    return false;
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    begin(Access.READ, offsetBytes, into.remaining());
    synchronized (this) {
      if (countAndFail(Access.READ)) {
        throw failure(Access.READ);
      }
      for (long index = offsetBytes / BLOCK_BYTES; into.hasRemaining(); index++) {
        into.put(current.get(index));
      }
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    if (!from.hasRemaining()) {
      // It reaches no medium, so it is no place for a fault or a power cut.
      Bounds.check(NAME, sizeBytes, offsetBytes, 0);
      return;
    }
    begin(Access.WRITE, offsetBytes, from.remaining());
    byte[][] blocks = new byte[from.remaining() / BLOCK_BYTES][BLOCK_BYTES];
    for (byte[] block : blocks) {
      from.get(block);
    }
    UnflushedWrite write = new UnflushedWrite(offsetBytes / BLOCK_BYTES, blocks);
    synchronized (this) {
      if (countAndFail(Access.WRITE)) {
        unflushed.add(write.applyHalf(current));
        throw failure(Access.WRITE);
      }
      write.apply(current);
      unflushed.add(write);
      bytesWritten += (long) blocks.length * BLOCK_BYTES;
    }
  }

  @Override
  public void flush() {
    begin(Access.FLUSH, 0, 0);
    synchronized (this) {
      if (countAndFail(Access.FLUSH)) {
        throw failure(Access.FLUSH);
      }
      durable = current.fork();
      unflushed.clear();
    }
  }

  /** Does nothing, so that a test can open the device again. */
  @Override
  public void close() {}

  private void begin(Access access, long offsetBytes, int lengthBytes) {
    Bounds.check(NAME, sizeBytes, offsetBytes, lengthBytes);
    Observer watching = observer;
    if (watching != null) {
      watching.before(access, offsetBytes, lengthBytes);
    }
  }

  @GuardedBy("this")
  private boolean countAndFail(Access access) {
    return ++counts[access.ordinal()] == failAt[access.ordinal()];
  }

  private static FxfsException failure(Access access) {
    return new FxfsException(
        ErrorCode.IO, NAME + ": a " + access.name().toLowerCase(Locale.ROOT) + " failed");
  }

  private static byte[] flipped(byte[] block, long offsetBytes, int bit) {
    byte[] copy = Arrays.copyOf(block, BLOCK_BYTES);
    copy[(int) (offsetBytes % BLOCK_BYTES)] ^= (byte) (1 << bit);
    return copy;
  }

  private final class ReadOnlyView implements BlockDevice {
    @Override
    public long sizeBytes() {
      return sizeBytes;
    }

    @Override
    public boolean isReadOnly() {
      return true;
    }

    @Override
    public void read(long offsetBytes, ByteBuffer into) {
      SimulatedDevice.this.read(offsetBytes, into);
    }

    @Override
    public void write(long offsetBytes, ByteBuffer from) {
      throw new FxfsException(ErrorCode.READ_ONLY, NAME + ": opened read-only");
    }

    @Override
    public void flush() {
      SimulatedDevice.this.flush();
    }

    @Override
    public void close() {}
  }
}
