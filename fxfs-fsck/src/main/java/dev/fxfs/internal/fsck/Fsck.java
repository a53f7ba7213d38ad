package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fsck.scratch.ScratchSpace;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.function.Function;

/** Checks and repairs a device that nobody else is writing. */
public final class Fsck {
  private Fsck() {}

  /**
   * The settings of a check or a repair.
   *
   * @param data whether to verify all file data too
   * @param tableBytes the heap that each of about ten tables may take before it moves to a file
   * @param scratch the directory for those files
   * @param chronicle whether Chronicle Bytes maps them, which needs its jars and JVM flags
   */
  public record Options(
      boolean data, CheckProgress progress, int tableBytes, Path scratch, boolean chronicle) {
    /** Enough for about 100,000 files, so that a smaller file system needs no temporary file. */
    private static final int TABLE_BYTES = 4 << 20;

    public static Options defaults() {
      String chosen = System.getenv().getOrDefault("TMPDIR", "");
      Path scratch = Path.of(chosen.isEmpty() ? System.getProperty("java.io.tmpdir") : chosen);
      return new Options(false, (stage, done, total) -> {}, TABLE_BYTES, scratch, true);
    }

    public Options withData(boolean verify) {
      return new Options(verify, progress, tableBytes, scratch, chronicle);
    }

    public Options withProgress(CheckProgress listener) {
      return new Options(data, listener, tableBytes, scratch, chronicle);
    }

    public Options withTableBytes(int bytes) {
      return new Options(data, progress, bytes, scratch, chronicle);
    }

    public Options withScratch(Path directory) {
      return new Options(data, progress, tableBytes, directory, chronicle);
    }

    public Options withoutChronicle() {
      return new Options(data, progress, tableBytes, scratch, false);
    }

    ScratchSpace newScratchSpace() {
      return new ScratchSpace(scratch, tableBytes, chronicle);
    }
  }

  /** Never writes to the device. Throws if no superblock can be used. */
  public static Report check(BlockDevice device, Options options) {
    return runChecks(device, options, /* mayScan= */ false, DeviceCheck::report);
  }

  /**
   * Corrects all that {@link #check} finds, except bad data and lost keys, and returns what it
   * found. It writes nothing if there is nothing to correct. A failure or a power cut leaves the
   * file system as it was, or repaired. Unlike a check, it scans the device if no superblock is
   * left. The layers that it writes have no parity until {@link Engine#addRedundancy} or a mount.
   */
  public static Report repair(BlockDevice device, Options options) {
    if (device.isReadOnly()) {
      throw new FxfsException(ErrorCode.READ_ONLY, "a read-only device cannot be repaired");
    }
    // A killed process leaves writes in the host's cache, and the new state will build on them.
    device.flush();
    return runChecks(
        device,
        options,
        /* mayScan= */ true,
        check -> {
          // Finding paths reads layers that the repair frees.
          Report found = check.report();
          return Repair.run(device, check) ? found.asRepaired() : found;
        });
  }

  private static Report runChecks(
      BlockDevice device, Options options, boolean mayScan, Function<DeviceCheck, Report> then) {
    try (ScratchSpace scratch = options.newScratchSpace()) {
      return then.apply(DeviceCheck.of(device, options, scratch, mayScan));
    } catch (UncheckedIOException e) {
      FxfsException failure =
          Messages.cannot(
              "use a temporary file in " + Printable.line(options.scratch()),
              Objects.requireNonNull(e.getCause()));
      throw new FxfsException(
          ErrorCode.IO, failure.getMessage() + "; set TMPDIR to another directory", e);
    }
  }
}
