package dev.fxfs.internal.device;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Optional;

/**
 * The file behind a loop device or one of its partitions, as far as {@code /sys} shows.
 *
 * @param offsetBytes where in the file the device starts
 * @param whole whether the device spans all of the file
 */
public record LoopBacking(Path file, long offsetBytes, boolean whole) {
  private static final int SECTOR_BYTES = 512;

  /** Empty for any other block device, and if the file is deleted or this user cannot see it. */
  public static Optional<LoopBacking> of(long deviceNumber) {
    String name = StorageId.major(deviceNumber) + ":" + StorageId.minor(deviceNumber);
    Path sysfs = Path.of("/sys/dev/block", name);
    boolean partition = Files.exists(sysfs.resolve("partition"));
    Path loop = sysfs.resolve(partition ? "../loop" : "loop");
    try {
      long start = partition ? Long.parseLong(line(sysfs, "start")) * SECTOR_BYTES : 0;
      long offset = start + Long.parseLong(line(loop, "offset"));
      boolean whole = offset == 0 && line(loop, "sizelimit").equals("0");
      return Optional.of(new LoopBacking(Path.of(line(loop, "backing_file")), offset, whole))
          .filter(backing -> Files.exists(backing.file));
    } catch (IOException | InvalidPathException notALoopDevice) {
      return Optional.empty();
    }
  }

  private static String line(Path directory, String attribute) throws IOException {
    String text = Files.readString(directory.resolve(attribute));
    return text.endsWith("\n") ? text.substring(0, text.length() - 1) : text;
  }
}
