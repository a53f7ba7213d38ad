package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads and writes the two slots. One writer at a time. */
public final class Superblocks {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int SLOT_BLOCKS = 128;

  /** 512 KiB each. The second lies at 8 MiB, in another erase block and past most stray writes. */
  public static final List<BlockRange> SLOTS =
      List.of(new BlockRange(0, SLOT_BLOCKS), new BlockRange(2048, SLOT_BLOCKS));

  public static final long TOTAL_BLOCKS = 2L * SLOT_BLOCKS;

  /** A magic number with at most this many wrong bits counts as a damaged Fxfs superblock. */
  private static final int MAX_FLIPPED_BITS = 8;

  private final BlockDevice device;

  /** What one slot holds: a superblock, or the reason why it does not. */
  public record Slot(
      @Nullable Superblock superblock, boolean hasAllFeatures, @Nullable FxfsException problem) {
    long generation() {
      return superblock == null ? -1 : superblock.generation();
    }
  }

  /** Both slots, and the superblock to open the file system from. */
  public record Found(List<Slot> slots, Superblock newest) {
    /** Whether both slots hold the newest superblock. */
    public boolean agree() {
      return isNewest(slots.get(0)) && isNewest(slots.get(1));
    }

    private boolean isNewest(Slot slot) {
      return slot.superblock != null
          && slot.superblock.generation() == newest.generation()
          && slot.superblock.identity().equals(newest.identity());
    }
  }

  public Superblocks(BlockDevice device) {
    this.device = device;
  }

  /**
   * The blocks into which a superblock grows when the journal and the root store's layers are
   * scattered. 192 KiB can list 64 MiB of those in single-block extents.
   */
  public static List<BlockRange> likelyBlocks() {
    return SLOTS.stream().map(slot -> new BlockRange(slot.start() + 1, 48)).toList();
  }

  /** Fails with NOT_FXFS, TOO_NEW, CORRUPT or IO unless a slot can open the file system. */
  public Found read() {
    List<Slot> slots = List.of(readSlot(0), readSlot(1));
    for (Slot slot : slots) {
      if (slot.problem != null && slot.problem.code() == ErrorCode.TOO_NEW) {
        throw slot.problem;
      }
    }
    Superblock newest = slots.get(newerOf(slots)).superblock;
    if (newest == null) {
      throw neitherOpens(slots);
    }
    refuseForeign(slots.get(0));
    long neededBytes = newest.identity().deviceBlocks() * BLOCK;
    if (device.sizeBytes() < neededBytes) {
      throw FxfsException.corrupt(
          "the image is truncated: it has "
              + device.sizeBytes()
              + " of the file system's "
              + neededBytes
              + " bytes");
    }
    return new Found(slots, newest);
  }

  /** What is wrong with each slot that holds no usable superblock. */
  public List<FxfsException> problems() {
    List<FxfsException> problems = new ArrayList<>();
    for (int i = 0; i < SLOTS.size(); i++) {
      FxfsException problem = readSlot(i).problem;
      if (problem != null) {
        problems.add(problem.in(i == 0 ? "the first superblock" : "the second superblock"));
      }
    }
    return problems;
  }

  /** Makes {@code superblock} durable in both slots. */
  public void write(Superblock superblock) {
    byte[] bytes = superblock.encode();
    if (bytes.length > SLOT_BLOCKS * BLOCK) {
      throw new FxfsException(ErrorCode.IO, "the root parent store outgrew the superblock");
    }
    byte[] blocks = Arrays.copyOf(bytes, (int) BlockDevice.blocksFor(bytes.length) * BLOCK);
    // Write the older or damaged slot first. If the only good slot were torn, none would be left.
    int last = newerOf(List.of(readSlot(0), readSlot(1)));
    for (int index : new int[] {1 - last, last}) {
      device.write(SLOTS.get(index).start() * BLOCK, ByteBuffer.wrap(blocks));
      device.flush();
    }
  }

  /**
   * Makes both slots require this release's features, so that an earlier release refuses the device
   * before it can misread what this one writes.
   */
  public void requireFeatures(Found found) {
    if (found.slots().stream().anyMatch(slot -> slot.superblock != null && !slot.hasAllFeatures)) {
      write(found.newest());
    }
  }

  /** Durably removes both superblocks, and other formats' signatures, ahead of formatting. */
  public void erase() {
    device.write(0, ByteBuffer.allocate(ForeignFormats.HEAD_BYTES));
    device.write(SLOTS.get(1).start() * BLOCK, ByteBuffer.allocate(BLOCK));
    device.flush();
  }

  /** The index of the newer slot. If they belong to different file systems, that is the first. */
  private static int newerOf(List<Slot> slots) {
    Slot first = slots.get(0);
    Slot second = slots.get(1);
    boolean differentFileSystems =
        first.superblock != null
            && second.superblock != null
            && !first.superblock.identity().uuid().equals(second.superblock.identity().uuid());
    return differentFileSystems || first.generation() >= second.generation() ? 0 : 1;
  }

  private static FxfsException neitherOpens(List<Slot> slots) {
    for (Slot slot : slots) {
      if (slot.problem != null && slot.problem.code() != ErrorCode.NOT_FXFS) {
        return slot.problem.in("neither superblock can be used");
      }
    }
    return notFxfs();
  }

  private void refuseForeign(Slot first) {
    if (first.problem != null && first.problem.code() == ErrorCode.NOT_FXFS) {
      String foreign = ForeignFormats.identify(readBytes(0, ForeignFormats.HEAD_BYTES));
      if (foreign != null) {
        throw new FxfsException(
            ErrorCode.NOT_FXFS, "not an Fxfs file system: it has been replaced by " + foreign);
      }
    }
  }

  private Slot readSlot(int index) {
    long offset = SLOTS.get(index).start() * BLOCK;
    try {
      if (offset + BLOCK > device.sizeBytes()) {
        throw notFxfs();
      }
      byte[] bytes = readBytes(offset, BLOCK);
      if (Long.bitCount(new ByteReader(bytes).u64() ^ Superblock.FRAME.magic())
          > MAX_FLIPPED_BITS) {
        throw notFxfs();
      }
      int total = Superblock.FRAME.totalBytes(bytes, SLOT_BLOCKS * BLOCK);
      if (total > BLOCK) {
        bytes = readBytes(offset, (int) BlockDevice.blocksFor(total) * BLOCK);
      }
      return new Slot(Superblock.decode(bytes), Superblock.hasAllFeatures(bytes), null);
    } catch (FxfsException e) {
      return new Slot(null, false, e);
    }
  }

  private byte[] readBytes(long offsetBytes, int length) {
    if (offsetBytes + length > device.sizeBytes()) {
      throw FxfsException.corrupt("the image is truncated");
    }
    byte[] bytes = new byte[length];
    device.read(offsetBytes, ByteBuffer.wrap(bytes));
    return bytes;
  }

  private static FxfsException notFxfs() {
    return new FxfsException(ErrorCode.NOT_FXFS, "not an Fxfs file system");
  }
}
