package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.archive.TargetFiles;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import java.util.function.Function;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/**
 * What a {@link Target} stands for: a device, or a shared file system in a cluster. These are the
 * operations that both have, so a command that uses them does not know which it works on.
 */
interface TargetBackend {
  /**
   * What {@code mkfs} has made.
   *
   * @param report for JSON
   * @param summary for a person
   * @param source what filled it, if anything
   */
  record Formatted(Object report, String summary, @Nullable ImportSource source) {}

  Formatted format(MkfsCommand options);

  /** Checks the options, and returns the action that mounts and gives the exit status. */
  IntSupplier prepareMount(MountCommand options, boolean sloppy);

  void unmount();

  InfoCommand.Description describe();

  /** Refuses a target that cannot be checked, or repaired, at present. */
  void requireCheckable(boolean repair);

  /** Recovers from a crash as a mount would, and says what was done. */
  String replayJournal();

  /** Writes only if it is to {@code repair} and finds something. */
  Report check(boolean data, boolean repair);

  @CanIgnoreReturnValue
  <R> R runOnFiles(
      VolumeOptions volume, Function<VolumeChoice, FileRequest<R>> request, Client client);

  /** Whether {@code import --grow} applies. */
  boolean canGrow();

  /** The paths that lead to this file system, which a copy must not enter. */
  TargetFiles ownFiles();

  /** Whether a path leads to this target's device or is its mount point. */
  boolean isDevice(Path other);
}
