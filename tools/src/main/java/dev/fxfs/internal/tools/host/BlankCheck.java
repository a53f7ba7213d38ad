package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.LoopBacking;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fuse.linux.Descriptor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import org.slf4j.LoggerFactory;

/** Tells whether a device holds nothing: only zeros, or only the ones of erased flash. */
public final class BlankCheck {
  private static final int CHUNK_BYTES = 1 << 20;

  /**
   * Nearly every used device has data within this distance of an end, and is refused without a full
   * read.
   */
  private static final long END_BYTES = 32L << 20;

  /** Reading more than this takes long enough that the user is told why. */
  private static final long QUIET_BYTES = 1L << 30;

  private final Path path;
  private final FileDevice device;
  private final long sizeBytes;
  private final ByteBuffer chunk = ByteBuffer.allocate(CHUNK_BYTES);
  private final byte[] blank = new byte[CHUNK_BYTES];

  public BlankCheck(Path path, FileDevice device) {
    this.path = path;
    this.device = device;
    sizeBytes = wholeBlockBytes(device);
    if (sizeBytes > 0) {
      device.read(0, chunk.limit(BlockDevice.BLOCK_BYTES));
      Arrays.fill(blank, (byte) (chunk.get(0) == -1 ? -1 : 0));
    }
  }

  /** A partition or an image may end in a part of a block, which a device cannot reach. */
  public static long wholeBlockBytes(FileDevice device) {
    return device.sizeBytes() - device.sizeBytes() % BlockDevice.BLOCK_BYTES;
  }

  public boolean hasBlankEnds() {
    return isBlank(0, Math.min(END_BYTES, sizeBytes))
        && isBlank(Math.max(END_BYTES, sizeBytes - END_BYTES), sizeBytes)
        && isPartialBlockBlank();
  }

  /** Reads all that lies between the ends, except the holes of an image. */
  public boolean hasBlankMiddle() {
    long end = sizeBytes - END_BYTES;
    if (end <= END_BYTES) {
      return true;
    }
    Optional<Boolean> verdict =
        blank[0] == 0 ? image().flatMap(image -> isDataBlank(image, end)) : Optional.empty();
    return verdict.orElseGet(() -> isBlank(END_BYTES, end));
  }

  private Optional<LoopBacking> image() {
    if (!device.isBlockDevice()) {
      return Optional.of(new LoopBacking(path, 0, /* whole= */ true));
    }
    // Data in a loop device's cache is still a hole in its image until it is flushed.
    device.flush();
    return DeviceNode.of(path).flatMap(node -> LoopBacking.of(node.number()));
  }

  /** Empty if the kernel cannot tell where the image has data. */
  private Optional<Boolean> isDataBlank(LoopBacking image, long end) {
    long base = image.offsetBytes();
    try (Descriptor named = Descriptor.at(image.file());
        Descriptor file = named.openToRead()) {
      if (device.isBlockDevice() && !isBackedBy(file)) {
        return Optional.empty();
      }
      long data = file.seek(base + END_BYTES, /* forData= */ true);
      while (data >= 0 && data - base < end) {
        long hole = file.seek(data, /* forData= */ false);
        long from = (data - base) / BlockDevice.BLOCK_BYTES * BlockDevice.BLOCK_BYTES;
        long to = hole < 0 ? end : BlockDevice.blocksFor(hole - base) * BlockDevice.BLOCK_BYTES;
        if (!isBlank(from, Math.min(to, end))) {
          return Optional.of(false);
        }
        data = file.seek(base + to, /* forData= */ true);
      }
      return Optional.of(true);
    } catch (FxfsException e) {
      LoggerFactory.getLogger(BlankCheck.class).debug("the holes are read too", e);
      return Optional.empty();
    }
  }

  /** In another mount namespace, the path that {@code /sys} gives may lead to another file. */
  private boolean isBackedBy(Descriptor image) {
    try (Descriptor named = Descriptor.at(path);
        Descriptor loop = named.openToRead()) {
      return loop.isLoopDeviceOver(image);
    }
  }

  private boolean isBlank(long from, long to) {
    if (to - from > QUIET_BYTES) {
      LoggerFactory.getLogger("fxfs")
          .info(
              "reading {} of {} to be sure that it is blank",
              Messages.size(to - from),
              Printable.line(path));
    }
    for (long offset = from; offset < to; offset += CHUNK_BYTES) {
      int length = (int) Math.min(CHUNK_BYTES, to - offset);
      device.read(offset, chunk.clear().limit(length));
      if (!Arrays.equals(chunk.array(), 0, length, blank, 0, length)) {
        return false;
      }
    }
    return true;
  }

  /** Checks the bytes after the last whole block, which may be the only data in an image. */
  private boolean isPartialBlockBlank() {
    int length = (int) (device.sizeBytes() - sizeBytes);
    if (length == 0) {
      return true;
    }
    ByteBuffer part = ByteBuffer.allocate(length);
    try (FileChannel channel = FileChannel.open(path)) {
      channel.read(part, sizeBytes);
      return part.flip().equals(ByteBuffer.wrap(blank, 0, length));
    } catch (IOException e) {
      throw Messages.cannot("examine " + path, e);
    }
  }
}
