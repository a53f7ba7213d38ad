package dev.fxfs.internal.tools.command;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.archive.StagingDirectory;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.Descriptor;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.tools.host.BlankCheck;
import dev.fxfs.internal.tools.host.DurableRename;
import dev.fxfs.internal.tools.host.LockedDevice;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The file in which a new file system is built, called its draft. The device's old contents are
 * replaced only once the draft is complete.
 *
 * <ul>
 *   <li>A blank device has nothing to lose, and is its own draft.
 *   <li>The draft of an image lies beside it, and takes its name in one step.
 *   <li>Where another file cannot take the device's place, the finished draft is copied onto it.
 *       During the copy the draft has a name that survives a crash, so one complete file system
 *       always exists.
 * </ul>
 *
 * <p>Another thread may close it, which waits for a {@link #commit} that has begun.
 */
public final class DeviceDraft implements AutoCloseable {
  private final Path device;
  private final Path file;
  private final @Nullable StagingDirectory staging;

  /** Keeps writers off the old file system. Null if there is none. */
  private final @Nullable LockedDevice old;

  /** How much of a block device is to be used. Empty for an image. */
  private final OptionalLong blockDeviceBytes;

  @GuardedBy("this")
  private State state = State.BUILDING;

  private enum State {
    BUILDING,
    COMMITTING,
    CLOSED
  }

  private DeviceDraft(
      Path device,
      @Nullable StagingDirectory staging,
      @Nullable LockedDevice old,
      OptionalLong blockDeviceBytes) {
    this.device = device;
    this.staging = staging;
    this.old = old;
    this.blockDeviceBytes = blockDeviceBytes;
    file = staging == null ? device : staging.path().resolve("image");
  }

  /**
   * Refuses what {@link Format} would, and writes nothing to the device.
   *
   * @param scratch takes the draft if that cannot lie beside the device
   */
  public static DeviceDraft of(Path device, OptionalLong sizeBytes, boolean force, Path scratch) {
    return of(device, sizeBytes, force, scratch, /* exact= */ false);
  }

  /** The same for an image that is to have exactly the bytes of its draft, which is a new file. */
  public static DeviceDraft ofExactImage(Path device, boolean force, Path scratch) {
    return of(device, OptionalLong.empty(), force, scratch, /* exact= */ true);
  }

  private static DeviceDraft of(
      Path device, OptionalLong sizeBytes, boolean force, Path scratch, boolean exact) {
    if (Files.notExists(device, NOFOLLOW_LINKS)) {
      Path folder = device.toAbsolutePath().resolveSibling("");
      if (!Files.isDirectory(folder) || !Files.isWritable(folder)) {
        throw new FxfsException(
            ErrorCode.INVALID,
            "cannot make " + device + ": " + folder + " is no writable directory");
      }
      return new DeviceDraft(device, stagingIn(folder), null, OptionalLong.empty());
    }
    LockedDevice locked = LockedDevice.open(device, /* readOnly= */ false);
    try {
      FileDevice open = locked.device();
      OptionalLong fixed =
          open.isBlockDevice()
              ? OptionalLong.of(Format.usedBytes(device, open, sizeBytes))
              : OptionalLong.empty();
      if (exact && open.isBlockDevice()) {
        throw new FxfsException(
            ErrorCode.INVALID,
            device + " is a block device; build an image file, copy it there, and grow it");
      }
      boolean blank = isOwnDraft(new BlankCheck(device, open), force || exact);
      if (blank && !exact) {
        locked.close();
        return new DeviceDraft(device, null, null, fixed);
      } else if (!blank && !force) {
        throw new FxfsException(
            ErrorCode.EXISTS, device + " is not blank; --force destroys what it holds");
      }
      Path folder = realPath(device).resolveSibling("");
      boolean beside = fixed.isEmpty() && Files.isWritable(folder);
      return new DeviceDraft(device, stagingIn(beside ? folder : scratch), locked, fixed);
    } catch (RuntimeException e) {
      locked.close();
      throw e;
    }
  }

  /** Without force, {@link Format} reads the middle and refuses what it finds there. */
  private static boolean isOwnDraft(BlankCheck blankness, boolean force) {
    return blankness.hasBlankEnds() && (!force || blankness.hasBlankMiddle());
  }

  private static StagingDirectory stagingIn(Path folder) {
    try {
      return StagingDirectory.createIn(folder);
    } catch (IOException e) {
      throw Messages.cannot("build the file system in " + folder, e);
    }
  }

  private static Path realPath(Path path) {
    try {
      return path.toRealPath();
    } catch (IOException e) {
      throw Messages.cannot("examine " + path, e);
    }
  }

  /** What is to be formatted and filled. */
  public Path file() {
    return file;
  }

  /** Deletes a draft that is not the device itself, so that it can be made again. */
  public void startOver() {
    try {
      Files.deleteIfExists(directory().orElseThrow().resolve(file.getFileName()));
    } catch (IOException e) {
      throw Messages.cannot("remove " + file, e);
    }
  }

  /** The directory that holds the draft, unless the device is its own. */
  public Optional<Path> directory() {
    return Optional.ofNullable(staging).map(StagingDirectory::path);
  }

  /** Whether the device holds something that {@link #commit} destroys. */
  public boolean replaces() {
    return old != null;
  }

  /** The size to format {@link #file} with: the user's, or one that fits the contents. */
  public long sizeFor(OptionalLong chosenBytes, long fittingBytes) {
    if (blockDeviceBytes.isEmpty()) {
      return chosenBytes.orElse(Math.max(device.toFile().length(), fittingBytes));
    }
    long allBytes = blockDeviceBytes.getAsLong();
    return staging == null ? allBytes : Math.min(allBytes, fittingBytes);
  }

  /** Whether {@link #file} may be given more than this size. */
  public boolean canGrow(OptionalLong chosenBytes, long presentBytes) {
    return blockDeviceBytes.isEmpty()
        ? chosenBytes.isEmpty()
        : presentBytes < blockDeviceBytes.getAsLong();
  }

  /** The size of the device once it is committed. */
  public long deviceBytes() {
    return blockDeviceBytes.orElse(device.toFile().length());
  }

  /** Adds the state that the device is left in to a failure before the commit. */
  public FxfsException explain(FxfsException failure, String stateOfBlankDevice) {
    String state =
        staging == null ? stateOfBlankDevice : replaces() ? "is left as it was" : "was not made";
    String name =
        replaces()
            ? "the draft of " + device + " in " + directory().orElseThrow().resolveSibling("")
            : device.toString();
    String cause = String.valueOf(failure.getMessage()).replace(file.toString(), name);
    return new FxfsException(failure.code(), cause + "; " + device + " " + state, failure);
  }

  /** Puts the draft in the device's place. It must be complete, durable and closed. */
  public synchronized void commit() {
    if (state != State.BUILDING) {
      throw explain(new FxfsException(ErrorCode.IO, "interrupted"), "may be incomplete");
    }
    state = State.COMMITTING;
    try {
      if (staging != null && old == null) {
        DurableRename.move(file, device);
      } else if (staging != null && old != null && !tryRename(staging)) {
        copy(staging, old);
      }
    } catch (IOException e) {
      throw Messages.cannot("make " + device, e);
    }
  }

  private boolean tryRename(StagingDirectory from) throws IOException {
    Path image = realPath(device);
    if (blockDeviceBytes.isPresent()
        || !from.path().resolveSibling("").equals(image.resolveSibling(""))
        || !Files.getAttribute(image, "unix:nlink").equals(1)
        || !tryCopyAttributes(image)) {
      return false;
    }
    try (FileChannel attributes = FileChannel.open(file)) {
      attributes.force(true);
    }
    try {
      DurableRename.move(file, image, StandardCopyOption.ATOMIC_MOVE);
      return true;
    } catch (IOException e) {
      if (Files.notExists(file)) {
        throw e;
      }
      // The image is a mount point, as in a container.
      return false;
    }
  }

  private boolean tryCopyAttributes(Path image) {
    try (Descriptor from = Descriptor.at(image);
        Descriptor to = Descriptor.at(file)) {
      Inode inode = from.status().inode();
      to.dropXattr(XattrName.ACCESS_ACL);
      return to.trySetOwner(inode.uid(), inode.gid())
          && from.xattrs().entrySet().stream()
              .allMatch(x -> to.trySetXattr(x.getKey(), x.getValue()))
          && to.trySetPermissions(inode.permissions());
    } catch (FxfsException e) {
      return false;
    }
  }

  private void copy(StagingDirectory from, LockedDevice target) throws IOException {
    try {
      ImageCopy.requireRoom(file, target.device(), device, blockDeviceBytes);
    } catch (FxfsException e) {
      throw explain(e, "");
    }
    Path whole = from.path().resolveSibling("fxfs-whole-" + UUID.randomUUID() + ".img");
    Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-------"));
    DurableRename.move(file, whole);
    try {
      ImageCopy.run(whole, target.device(), blockDeviceBytes);
      if (blockDeviceBytes.isEmpty()) {
        target.close();
        ImageCopy.matchSlots(whole, device);
      }
    } catch (FxfsException e) {
      throw new FxfsException(
          e.code(), e.getMessage() + "; the new file system is whole in " + whole, e);
    }
    Files.delete(whole);
  }

  @Override
  public synchronized void close() {
    if (state != State.CLOSED) {
      state = State.CLOSED;
      if (staging != null) {
        staging.close();
      }
      if (old != null) {
        old.close();
      }
    }
  }
}
