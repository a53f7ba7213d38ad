package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Superblocks.Slot;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** Finds, writes and erases the superblocks in the {@link EndSlots}, and their anchor. */
final class EndSuperblocks {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final BlockDevice device;
  private final SlotIo io;

  EndSuperblocks(BlockDevice device, SlotIo io) {
    this.device = device;
    this.io = io;
  }

  /** A failure is no reason to stop all writing, since the slots at the start are enough. */
  boolean write(EndSlots end, int slot, byte[] blocks) {
    try {
      io.write(end.extentsOf(slot), blocks);
      if (!end.equals(readAnchor(end.anchor()))) {
        device.write(end.anchor() * BLOCK, ByteBuffer.wrap(end.encodeAnchor()));
      }
      return true;
    } catch (FxfsException e) {
      LoggerFactory.getLogger(EndSuperblocks.class)
          .warn("A superblock at the end was not written: {}", e.getMessage());
      return false;
    }
  }

  /** Keeps a mount from older superblocks, whose blocks are about to be reused. */
  void hide(EndSlots end) {
    try {
      if (readAnchor(end.anchor()) != null) {
        device.write(end.anchor() * BLOCK, ByteBuffer.allocate(BLOCK));
      }
    } catch (FxfsException e) {
      LoggerFactory.getLogger(EndSuperblocks.class)
          .warn("The superblocks at the end are out of date: {}", e.getMessage());
    }
  }

  void erase(LongPredicate anchorPlaces) {
    for (long place : EndSlots.anchorPlaces(device.sizeBytes() / BLOCK)) {
      if (anchorPlaces.test(place)) {
        eraseAnchor(place);
      }
    }
  }

  /**
   * The slots of the highest anchor that leads to a superblock, or none. A lower anchor wins if it
   * has a later generation of the same file system, as when the slots have left a failing region.
   */
  List<Slot> search(@Nullable Superblock toBeat) {
    List<Slot> found = List.of();
    Superblock best = toBeat;
    for (long place : EndSlots.anchorPlaces(device.sizeBytes() / BLOCK)) {
      EndSlots end = readAnchor(place);
      List<Slot> slots = end == null ? List.of() : read(end, best);
      if (best == null && slots.stream().anyMatch(Slot::isTooNew)) {
        return slots;
      }
      Superblock held = slots.isEmpty() ? null : slots.get(Superblocks.newerOf(slots)).superblock();
      if (held != null && (best == null || held.generation() > best.generation())) {
        best = held;
        found = slots;
      }
    }
    return found;
  }

  /**
   * What another file system has left in the blocks counts as no superblock, as does a lost anchor.
   */
  List<Slot> read(EndSlots end, @Nullable Superblock sibling) {
    List<Slot> slots = new ArrayList<>();
    boolean anchored = end.equals(readAnchor(end.anchor()));
    for (int index = 0; index < 2; index++) {
      Slot slot = io.read(end.extentsOf(index));
      Superblock held = slot.superblock();
      if (held != null
          && (!end.equals(held.endSlots())
              || (sibling != null && !held.identity().uuid().equals(sibling.identity().uuid())))) {
        slot = new Slot(null, false, SlotIo.notFxfs());
      } else if (held != null && !anchored) {
        slot = new Slot(null, false, FxfsException.corrupt("its anchor is damaged"));
      }
      slots.add(slot);
    }
    return slots;
  }

  private void eraseAnchor(long block) {
    EndSlots end = readAnchor(block);
    if (end != null) {
      for (int slot = 0; slot < 2; slot++) {
        long first = end.extentsOf(slot).get(0).deviceBlock();
        if (io.read(end.extentsOf(slot)).superblock() != null) {
          device.write(first * BLOCK, ByteBuffer.allocate(BLOCK));
        }
      }
      device.write(block * BLOCK, ByteBuffer.allocate(BLOCK));
    }
  }

  private @Nullable EndSlots readAnchor(long block) {
    try {
      return EndSlots.decodeAnchor(
          io.readBytes(List.of(Extent.raw(0, new BlockRange(block, 1))), BLOCK), block);
    } catch (FxfsException unreadable) {
      return null;
    }
  }
}
