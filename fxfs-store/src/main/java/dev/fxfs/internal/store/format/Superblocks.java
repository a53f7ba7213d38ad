package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Reads and writes the superblocks: two at the device's start, and two {@link EndSlots}. Any one of
 * them opens the file system. One writer at a time.
 */
public final class Superblocks {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  static final int SLOT_BLOCKS = 128;

  private static final List<String> ORDINALS = List.of("first", "second", "third", "fourth");

  /** 512 KiB each. The second lies at 8 MiB, in another erase block and past most stray writes. */
  public static final List<BlockRange> SLOTS =
      List.of(new BlockRange(0, SLOT_BLOCKS), new BlockRange(2048, SLOT_BLOCKS));

  public static final long TOTAL_BLOCKS = 2L * SLOT_BLOCKS;

  private final BlockDevice device;
  private final SlotIo io;
  private final EndSuperblocks ends;

  /** What one slot holds: a superblock, or the reason why it does not. */
  public record Slot(
      @Nullable Superblock superblock, boolean hasAllFeatures, @Nullable FxfsException problem) {
    boolean isTooNew() {
      return problem != null && problem.code() == ErrorCode.TOO_NEW;
    }

    long generation() {
      return superblock == null ? -1 : superblock.generation();
    }
  }

  /** All slots, those at the start first, and the superblock to open the file system from. */
  public record Found(List<Slot> slots, Superblock newest) {
    /** Whether every slot holds the newest superblock. */
    public boolean agree() {
      return slots.stream().allMatch(this::isNewest);
    }

    public boolean isNewest(Slot slot) {
      return slot.superblock != null
          && slot.superblock.generation() == newest.generation()
          && slot.superblock.journal().equals(newest.journal())
          && slot.superblock.identity().equals(newest.identity());
    }
  }

  public Superblocks(BlockDevice device) {
    this.device = device;
    io = new SlotIo(device);
    ends = new EndSuperblocks(device, io);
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
    List<Slot> slots = readSlots();
    for (Slot slot : slots) {
      if (slot.problem != null && slot.problem.code() == ErrorCode.TOO_NEW) {
        throw slot.problem;
      }
    }
    Slot best = slots.get(newerOf(slots));
    for (Slot atEnd : slots.subList(SLOTS.size(), slots.size())) {
      best = atEnd.generation() > best.generation() ? atEnd : best;
    }
    Superblock newest = best.superblock;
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

  /** Whether no slot has a superblock of any release, and no other format has taken over. */
  public boolean areAllLost() {
    return readSlots().stream()
            .allMatch(slot -> slot.problem != null && slot.problem.code() != ErrorCode.TOO_NEW)
        && ForeignFormats.identify(readHead()) == null;
  }

  /** The latest format time in any superblock, or 0. */
  public long formatTime() {
    return readSlots().stream()
        .mapToLong(slot -> slot.superblock == null ? 0 : slot.superblock.formatTime())
        .max()
        .orElse(0);
  }

  /** What is wrong with each slot that holds no usable superblock. */
  public List<FxfsException> problems() {
    List<FxfsException> problems = new ArrayList<>();
    List<Slot> slots = readSlots();
    for (int i = 0; i < slots.size(); i++) {
      FxfsException problem = slots.get(i).problem;
      if (problem != null) {
        problems.add(problem.in("the " + ORDINALS.get(i) + " superblock"));
      }
    }
    return problems;
  }

  /** Makes {@code superblock} durable in all slots. */
  public void write(Superblock superblock) {
    byte[] bytes = superblock.encode();
    if (bytes.length > SLOT_BLOCKS * BLOCK) {
      throw new FxfsException(ErrorCode.IO, "the root parent store outgrew the superblock");
    }
    byte[] blocks = Arrays.copyOf(bytes, (int) BlockDevice.blocksFor(bytes.length) * BLOCK);
    // Of each pair, the older or damaged slot is written first. If the only good slot were torn,
    // none would be left.
    List<Slot> atStart = readStartSlots();
    int last = newerOf(atStart);
    EndSlots end = superblock.endSlots();
    int lastAtEnd = end == null ? 0 : newerOf(ends.read(end, superblock));
    // What a longer superblock leaves behind this one must not pass for another format.
    byte[] head = readHead();
    boolean marked = BlkidMarker.isIn(head);
    byte[] padded =
        foreignPast(head, blocks.length) == null
            ? blocks
            : Arrays.copyOf(blocks, ForeignFormats.HEAD_BYTES);
    byte[] inFirst = BlkidMarker.addTo(padded, bytes.length, marked);
    boolean anyAtEnd = false;
    for (int turn : new int[] {1, 0}) {
      int slot = last ^ turn;
      FxfsException failure = writeAtStart(slot, atStart.get(slot), slot == 0 ? inFirst : blocks);
      boolean atEnd = end != null && ends.write(end, lastAtEnd ^ turn, blocks);
      if (failure != null && !atEnd) {
        throw failure;
      }
      anyAtEnd |= atEnd;
      if (end != null && turn == 0 && !anyAtEnd) {
        ends.hide(end);
      }
      device.flush();
    }
  }

  /** Returns the failure of a slot that cannot be read either, and so misleads no mount. */
  private @Nullable FxfsException writeAtStart(int index, Slot before, byte[] blocks) {
    try {
      device.write(SLOTS.get(index).start() * BLOCK, ByteBuffer.wrap(blocks));
      return null;
    } catch (FxfsException e) {
      if (before.problem == null || before.problem.code() != ErrorCode.IO) {
        throw e;
      }
      return e;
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

  /** Durably removes all superblocks, and other formats' signatures, ahead of formatting. */
  public void erase() {
    eraseAnchors(place -> true);
    device.write(
        0,
        ByteBuffer.wrap(
            BlkidMarker.addTo(new byte[ForeignFormats.HEAD_BYTES], 0, /* present= */ false)));
    device.write(SLOTS.get(1).start() * BLOCK, ByteBuffer.allocate(BLOCK));
    device.flush();
  }

  /** Removes any anchors in these places, and the superblocks that they lead to. */
  public void eraseAnchors(LongPredicate places) {
    ends.erase(places);
  }

  private List<Slot> readSlots() {
    List<Slot> slots = new ArrayList<>(readStartSlots());
    Superblock atStart = slots.get(newerOf(slots)).superblock;
    EndSlots named = atStart == null ? null : atStart.endSlots();
    if (named != null) {
      List<Slot> atEnd = ends.read(named, atStart);
      // They may have moved while the slots at the start could not be written.
      List<Slot> later =
          atEnd.get(newerOf(atEnd)).superblock == null ? ends.search(atStart) : List.of();
      slots.addAll(later.isEmpty() ? atEnd : later);
    } else if (atStart == null) {
      slots.addAll(ends.search(null));
    }
    return slots;
  }

  private List<Slot> readStartSlots() {
    return SLOTS.stream().map(slot -> io.read(List.of(Extent.raw(0, slot)))).toList();
  }

  /** The index of the newer slot. If they belong to different file systems, that is the first. */
  static int newerOf(List<Slot> slots) {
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
    return SlotIo.notFxfs();
  }

  /** Some tools leave the first superblock whole, and fdisk leaves its magic number. */
  private void refuseForeign(Slot first) {
    byte[] head = readHead();
    boolean intact = first.superblock != null && Superblock.FRAME.starts(head);
    String foreign =
        foreignPast(head, intact ? Superblock.FRAME.totalBytes(head, SLOT_BLOCKS * BLOCK) : 0);
    if (foreign != null) {
      throw new FxfsException(
          ErrorCode.NOT_FXFS, "not an Fxfs file system: it has been replaced by " + foreign);
    }
  }

  /** A superblock's own bytes are no signature, although the records in it may hold any. */
  private static @Nullable String foreignPast(byte[] head, int ownBytes) {
    Arrays.fill(head, 0, Math.min(ownBytes, head.length), (byte) 0);
    return ForeignFormats.identify(head);
  }

  /** What cannot be read there is no signature. */
  private byte[] readHead() {
    byte[] head = new byte[ForeignFormats.HEAD_BYTES];
    for (int at = 0; at < head.length; at += BLOCK) {
      try {
        device.read(at, ByteBuffer.wrap(head, at, BLOCK));
      } catch (FxfsException unreadable) {
        Arrays.fill(head, at, at + BLOCK, (byte) 0);
      }
    }
    return head;
  }
}
