package dev.fxfs.internal.tools.command;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.ZstdLibrary;
import dev.fxfs.internal.tools.host.BlankCheck;
import dev.fxfs.internal.tools.host.LockedDevice;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.OptionalLong;
import java.util.function.BiConsumer;

/**
 * Makes a file system. Every refusal comes before the first write.
 *
 * @param sizeBytes the size that an image file is given, or how much of a block device is used
 * @param force whether to overwrite a device that is not blank
 */
public record Format(Path path, OptionalLong sizeBytes, boolean force, FormatOptions options) {
  /**
   * Other file systems, RAID and partition tables keep their signatures within this distance of an
   * end.
   */
  private static final int SIGNATURE_BYTES = 1 << 20;

  /** With a plain default volume. */
  public Format(Path path, OptionalLong sizeBytes, String label, boolean force, User owner) {
    this(path, sizeBytes, force, new FormatOptions(label, owner.uid(), owner.gid()));
  }

  /** Returns the size of the device. */
  @CanIgnoreReturnValue
  public long run() {
    return run((device, format) -> Engine.format(device, format, Options.defaults()));
  }

  /** The same, but {@code maker} writes the file system once the device has been prepared. */
  @CanIgnoreReturnValue
  long run(BiConsumer<BlockDevice, FormatOptions> maker) {
    if (options.compression().usesZstd()) {
      ZstdLibrary.require();
    }
    return Files.notExists(path, LinkOption.NOFOLLOW_LINKS) ? create(maker) : overwrite(maker);
  }

  private long create(BiConsumer<BlockDevice, FormatOptions> maker) {
    if (sizeBytes.isEmpty()) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, path + " does not exist; --size SIZE makes a new image");
    }
    check(sizeBytes.getAsLong());
    try (LockedDevice locked = LockedDevice.create(path, sizeBytes.getAsLong())) {
      try {
        maker.accept(locked.device(), options);
      } catch (RuntimeException e) {
        try {
          Files.delete(path);
        } catch (IOException left) {
          e.addSuppressed(left);
        }
        throw e;
      }
      return locked.device().sizeBytes();
    }
  }

  private long overwrite(BiConsumer<BlockDevice, FormatOptions> maker) {
    try (LockedDevice locked = LockedDevice.open(path, false)) {
      FileDevice device = locked.device();
      long usedBytes = usedBytes(path, device, sizeBytes);
      check(usedBytes);
      BlankCheck blankness = new BlankCheck(path, device);
      boolean blankEnds = blankness.hasBlankEnds();
      if (!force && !(blankEnds && blankness.hasBlankMiddle())) {
        throw new FxfsException(
            ErrorCode.EXISTS, path + " is not blank; --force destroys what it holds");
      }
      if (!device.isBlockDevice() && usedBytes != device.sizeBytes()) {
        device.resize(usedBytes);
      }
      if (!blankEnds) {
        device.write(0, ByteBuffer.allocate(SIGNATURE_BYTES));
        eraseTrailingSignatures(device);
      }
      if (usedBytes < device.sizeBytes()) {
        // An earlier file system's last superblocks would be found once this one's were damaged.
        new Superblocks(device).eraseAnchors(block -> block >= usedBytes / BlockDevice.BLOCK_BYTES);
        maker.accept(new DevicePrefix(device, usedBytes), options);
      } else {
        maker.accept(device, options);
      }
      return usedBytes;
    }
  }

  /**
   * The size of a new file system on a device that exists. Refuses more than a block device has.
   */
  static long usedBytes(Path path, FileDevice device, OptionalLong chosenBytes) {
    long bytes = chosenBytes.orElse(device.sizeBytes());
    if (device.isBlockDevice() && bytes > device.sizeBytes()) {
      throw new FxfsException(
          ErrorCode.INVALID,
          path + " has only " + device.sizeBytes() + " bytes; leave out --size to use them all");
    }
    return bytes;
  }

  static void eraseTrailingSignatures(FileDevice device) {
    device.write(
        BlankCheck.wholeBlockBytes(device) - SIGNATURE_BYTES, ByteBuffer.allocate(SIGNATURE_BYTES));
  }

  private void check(long deviceBytes) {
    try {
      Engine.checkFormat(deviceBytes, options);
    } catch (FxfsException e) {
      throw e.in(path.toString());
    }
  }
}
