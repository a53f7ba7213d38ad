package dev.fxfs.internal.store.build;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.UnitCodec;
import dev.fxfs.internal.store.space.SizePolicy;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import net.jpountz.lz4.LZ4Compressor;
import net.jpountz.lz4.LZ4Factory;
import org.jspecify.annotations.Nullable;

/**
 * Cuts files into units, has other threads compress and encrypt those, and stores the results in
 * the order of the input. For one caller.
 */
final class ContentWriter implements AutoCloseable {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int UNIT = Extent.UNIT_BYTES;
  private static final byte[] ZEROS = new byte[BLOCK];

  /** Enough to be worth a hand-over, and little enough to keep all threads busy to the end. */
  private static final int BATCH_BYTES = 8 * UNIT;

  /** One thread reads the input, and cannot feed more. */
  private static final int MAX_THREADS = 16;

  /** Its three batches and their results then take a fifth of the heap. */
  private static final int HEAP_BYTES_PER_THREAD = 16 << 20;

  private final BlockDevice device;
  private final FreeSpace space;
  private final Compression compression;
  private final LZ4Compressor lz4;
  private final Encryption encryption;
  private final @Nullable MessageDigest digest;
  private final int threads = threadCount();
  private final ExecutorService workers = Executors.newFixedThreadPool(threads);
  private final Deque<CompletableFuture<List<Stored>>> pending = new ArrayDeque<>();

  private byte[] batch = new byte[BATCH_BYTES];
  private List<Piece> pieces = new ArrayList<>();

  // The unit that is being filled: whose, where in the file and the batch, and a bit for each
  // block.
  private @Nullable NewObject owner;
  private long unit;
  private int unitAt;
  private int written;

  private final ByteBuffer output = ByteBuffer.allocateDirect(2 * BATCH_BYTES);
  private long outputBlock;

  private record Piece(NewObject object, long firstBlock, ByteBuffer blocks) {}

  private record Stored(NewObject object, Extent extent, ByteBuffer blocks, byte[] hash) {}

  /**
   * @param digest takes a hash of all that is stored. With one, the zeros decide where the holes
   *     are, and not the calls
   */
  ContentWriter(
      BlockDevice device,
      FreeSpace space,
      Compression compression,
      Encryption encryption,
      @Nullable MessageDigest digest) {
    this.device = device;
    this.space = space;
    this.compression = compression;
    this.encryption = encryption;
    this.digest = digest;
    // Native code is twice as fast, but not every machine has it, and its bytes are others.
    boolean fastest = digest == null && compression.equals(Compression.LZ4);
    lz4 = (fastest ? LZ4Factory.fastestInstance() : LZ4Factory.safeInstance()).fastCompressor();
  }

  /** Consumes {@code data}. An object's calls follow each other, with rising offsets. */
  void write(NewObject object, long offsetBytes, ByteBuffer data) {
    for (long at = offsetBytes; data.hasRemaining(); ) {
      if (!object.equals(owner) || at / UNIT != unit) {
        endUnit();
        owner = object;
        unit = at / UNIT;
      }
      int within = (int) (at % UNIT);
      int count = Math.min(data.remaining(), UNIT - within);
      data.get(batch, unitAt + within, count);
      written |= bits(within / BLOCK, (int) BlockDevice.blocksFor(within + count));
      at += count;
    }
  }

  /** Returns once every object has its extents. */
  void finish() {
    endUnit();
    submit();
    while (!pending.isEmpty()) {
      placeOldest();
    }
    flushOutput();
  }

  @Override
  public void close() {
    workers.shutdownNow();
  }

  private static int threadCount() {
    Runtime runtime = Runtime.getRuntime();
    long affordable = SizePolicy.clamp(runtime.maxMemory() / HEAP_BYTES_PER_THREAD, 1, MAX_THREADS);
    return (int) Math.min(affordable, runtime.availableProcessors());
  }

  private static int bits(int from, int to) {
    return (1 << to) - (1 << from);
  }

  private void endUnit() {
    int end = Integer.SIZE - Integer.numberOfLeadingZeros(written);
    for (int left = digest == null ? written : withoutZerosAtTheEnds(end); left != 0; ) {
      int first = Integer.numberOfTrailingZeros(left);
      int count = Integer.numberOfTrailingZeros(~(left >>> first));
      ByteBuffer blocks = ByteBuffer.wrap(batch, unitAt + first * BLOCK, count * BLOCK).slice();
      pieces.add(
          new Piece(Objects.requireNonNull(owner), unit * Extent.UNIT_BLOCKS + first, blocks));
      left &= ~bits(first, first + count);
    }
    written = 0;
    unitAt += end * BLOCK;
    if (unitAt + UNIT > BATCH_BYTES) {
      submit();
    }
  }

  private int withoutZerosAtTheEnds(int endBlock) {
    int first = 0;
    int end = endBlock;
    while (first < end && isZeros(first)) {
      first++;
    }
    while (first < end && isZeros(end - 1)) {
      end--;
    }
    return bits(first, end);
  }

  private boolean isZeros(int block) {
    int at = unitAt + block * BLOCK;
    return Arrays.equals(batch, at, at + BLOCK, ZEROS, 0, BLOCK);
  }

  private void submit() {
    List<Piece> all = pieces;
    pending.add(
        CompletableFuture.supplyAsync(() -> all.stream().map(this::encode).toList(), workers));
    pieces = new ArrayList<>();
    batch = new byte[BATCH_BYTES];
    unitAt = 0;
    while (pending.size() > 3 * threads) {
      placeOldest();
    }
  }

  /** Runs on the workers. The extent has no place on the device yet. */
  private Stored encode(Piece piece) {
    ByteBuffer packed = UnitCodec.pack(piece.blocks, compression, lz4);
    Encryption.Encrypted encrypted =
        encryption.encryptBlocks(piece.object.id(), packed == null ? piece.blocks : packed);
    ByteBuffer blocks = encrypted.blocks();
    if (encryption.isEncrypted()) {
      blocks = ByteBuffer.allocate(blocks.remaining()).put(blocks).flip();
    }
    Extent extent =
        Extent.checked(piece.firstBlock, 0, Checksums.ofBlocks(blocks)).withTags(encrypted.tags());
    if (packed != null) {
      extent = extent.packing(piece.firstBlock + piece.blocks.remaining() / BLOCK);
    }
    return new Stored(piece.object, extent, blocks, digest == null ? ZEROS : hashOf(blocks));
  }

  private static byte[] hashOf(ByteBuffer blocks) {
    MessageDigest hash = ImageBuilder.newDigest();
    hash.update(blocks.duplicate());
    return hash.digest();
  }

  private void placeOldest() {
    List<Stored> results;
    try {
      results = pending.remove().join();
    } catch (CompletionException e) {
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    }
    for (Stored stored : results) {
      int bytes = stored.blocks.remaining();
      long block = space.takeRun(bytes / BLOCK);
      if (block != outputBlock + output.position() / BLOCK || bytes > output.remaining()) {
        flushOutput();
        outputBlock = block;
      }
      output.put(stored.blocks);
      stored.object.addExtent(stored.extent.storedAt(block));
      if (digest != null) {
        digest.update(stored.hash);
      }
    }
  }

  private void flushOutput() {
    device.write(outputBlock * BLOCK, output.flip());
    output.clear();
  }
}
