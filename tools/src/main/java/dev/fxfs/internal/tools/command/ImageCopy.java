package dev.fxfs.internal.tools.command;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.tools.host.BlankCheck;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.OptionalLong;

/**
 * Copies the file system of an image over what a device holds. The superblocks come last, so the
 * device never shows a mix of the two. Only what differs is written, which keeps a file's holes.
 */
final class ImageCopy {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** The superblocks' slots start and end at multiples of this. */
  private static final int STEP_BYTES = 256 << 10;

  private ImageCopy() {}

  /**
   * Throws NO_SPACE if the copy would not fit the device, or the file system that holds its image.
   */
  static void requireRoom(
      Path image, FileDevice target, Path targetPath, OptionalLong blockDeviceBytes)
      throws IOException {
    long neededBytes = Files.size(image);
    long roomBytes = blockDeviceBytes.orElse(0);
    if (!target.isBlockDevice()) {
      roomBytes = Files.getFileStore(targetPath).getUsableSpace();
      neededBytes = roomBytes < neededBytes ? bytesOverZeros(image, target) : 0;
    }
    if (roomBytes < neededBytes) {
      throw new FxfsException(
          ErrorCode.NO_SPACE,
          "the new file system needs "
              + Messages.size(neededBytes)
              + " of "
              + (target.isBlockDevice() ? "the device" : "the host")
              + ", which has "
              + Messages.size(roomBytes));
    }
  }

  /** How much would be written where the target may have holes. */
  private static long bytesOverZeros(Path image, FileDevice target) {
    ByteBuffer wanted = ByteBuffer.allocate(STEP_BYTES);
    ByteBuffer found = ByteBuffer.allocate(STEP_BYTES);
    ByteBuffer zeros = ByteBuffer.allocate(BLOCK);
    long bytes = 0;
    try (FileDevice source = FileDevice.open(image, /* readOnly= */ true)) {
      for (long at = 0; at < source.sizeBytes(); at += STEP_BYTES) {
        read(source, at, wanted);
        read(target, at, found);
        for (int i = 0; i < STEP_BYTES; i += BLOCK) {
          bytes +=
              found.slice(i, BLOCK).equals(zeros) && !wanted.slice(i, BLOCK).equals(zeros)
                  ? BLOCK
                  : 0;
        }
      }
    }
    return bytes;
  }

  /** An image file gets the size of the source, and on a block device the file system grows. */
  static void run(Path image, FileDevice target, OptionalLong blockDeviceBytes) {
    try (FileDevice source = FileDevice.open(image, /* readOnly= */ true)) {
      if (target.isBlockDevice()) {
        new Superblocks(target).erase();
        Format.eraseTrailingSignatures(target);
      } else {
        target.resize(Math.max(source.sizeBytes(), target.sizeBytes()));
        new Superblocks(target).erase();
        target.resize(source.sizeBytes());
      }
      copyBlocks(source, target);
      target.flush();
      new Superblocks(target).write(new Superblocks(source).read().newest());
      long grownBytes = blockDeviceBytes.orElse(0) / BLOCK * BLOCK;
      if (grownBytes > BlankCheck.wholeBlockBytes(source)) {
        try (Engine engine = Engine.open(target, Options.defaults())) {
          engine.grow(grownBytes);
        }
      }
    }
  }

  /**
   * After {@link #run}, replaces what an image's slots still hold of its past and of this writer.
   * Does nothing if another program has opened it.
   */
  static void matchSlots(Path image, Path target) throws IOException {
    try (FileChannel from = FileChannel.open(image);
        FileChannel to =
            FileChannel.open(target, StandardOpenOption.READ, StandardOpenOption.WRITE);
        FileLock lock = to.tryLock()) {
      if (lock == null || !blockOf(from, 0).equals(blockOf(to, 0))) {
        return;
      }
      for (BlockRange slot : Superblocks.SLOTS) {
        for (long block = slot.start(); block < slot.end(); block++) {
          ByteBuffer wanted = blockOf(from, block);
          if (!wanted.equals(blockOf(to, block))) {
            to.write(wanted, block * BLOCK);
          }
        }
      }
      to.force(false);
    }
  }

  private static ByteBuffer blockOf(FileChannel file, long block) throws IOException {
    ByteBuffer bytes = ByteBuffer.allocate(BLOCK);
    file.read(bytes, block * BLOCK);
    return bytes.flip();
  }

  private static void copyBlocks(FileDevice source, FileDevice target) {
    ByteBuffer wanted = ByteBuffer.allocate(STEP_BYTES);
    ByteBuffer found = ByteBuffer.allocate(STEP_BYTES);
    EndSlots end = new Superblocks(source).read().newest().endSlots();
    for (long at = 0; at < source.sizeBytes(); at += STEP_BYTES) {
      long block = at / BLOCK;
      if (Superblocks.SLOTS.stream()
          .anyMatch(slot -> block >= slot.start() && block < slot.end())) {
        continue;
      }
      int length = read(source, at, wanted);
      if (end != null && end.anchor() == block) {
        // It is written with the superblocks. Every anchor starts a step.
        wanted.put(0, new byte[BLOCK]);
      }
      if (target.isBlockDevice()) {
        target.write(at, wanted.limit(length));
        continue;
      }
      read(target, at, found);
      for (int i = 0; i < length; i += BLOCK) {
        if (!wanted.slice(i, BLOCK).equals(found.slice(i, BLOCK))) {
          target.write(at + i, wanted.slice(i, BLOCK));
        }
      }
    }
  }

  /** Fills the buffer, with zeros past the device's end, and returns how much the device had. */
  @CanIgnoreReturnValue
  private static int read(FileDevice device, long offsetBytes, ByteBuffer into) {
    int length =
        (int) Math.max(0, Math.min(STEP_BYTES, BlankCheck.wholeBlockBytes(device) - offsetBytes));
    into.clear().put(length, new byte[STEP_BYTES - length]);
    if (length > 0) {
      device.read(offsetBytes, into.clear().limit(length));
    }
    into.clear();
    return length;
  }
}
