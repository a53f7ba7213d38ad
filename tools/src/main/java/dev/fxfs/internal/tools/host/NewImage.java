package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Makes the image file for a backup, which grows as it is filled. */
public final class NewImage {
  /** From 64 MiB on, a file system has failure domains of the full size. */
  private static final long MIN_BYTES = 128 << 20;

  private NewImage() {}

  /**
   * The file gets its name only once it is formatted. Only its owner can read it, since the source
   * may be as private.
   *
   * @param dataBytes about how much it will hold
   */
  public static void create(Path image, long dataBytes) {
    Path folder = Mounts.canonical(image.toAbsolutePath().resolveSibling(""));
    if (!Files.isDirectory(folder)) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND,
          "cannot make " + image + ": there is no directory " + folder + "; is its disk mounted?");
    } else if (folder.startsWith("/dev") && !folder.startsWith("/dev/shm")) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "there is no device " + image + "; is it plugged in?");
    }
    try {
      Path draft = Files.createTempFile(folder, ".fxfs-new-", "");
      try {
        try (LockedDevice locked = LockedDevice.open(draft, /* readOnly= */ false)) {
          locked.device().resize((MIN_BYTES + dataBytes + dataBytes / 10) >> 20 << 20);
          format(locked.device());
        }
        DurableRename.move(draft, image);
      } finally {
        Files.deleteIfExists(draft);
      }
    } catch (IOException e) {
      throw Messages.cannot("make " + image, e);
    }
  }

  /** Without a label, so that no {@code LABEL=} finds a backup in place of its source. */
  static void format(BlockDevice device) {
    User owner = User.current();
    Engine.format(device, new FormatOptions("", owner.uid(), owner.gid()), Options.defaults());
  }
}
