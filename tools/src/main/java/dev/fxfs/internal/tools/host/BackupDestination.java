package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.backup.Destination;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import java.nio.file.Files;
import java.nio.file.LinkOption;

/** A backup that is open for one run of {@code replicate}. One thread at a time. */
final class BackupDestination implements Destination, AutoCloseable {
  private final Medium medium;
  private final Engine engine;
  private boolean changed;

  /** Whether the last change was the end of a transfer. */
  private boolean finished;

  private BackupDestination(Medium medium) {
    this.medium = medium;
    engine = medium.openEngine(Options.defaults());
  }

  /**
   * Refuses what holds anything but an Fxfs.
   *
   * @param mayCreate whether to make a missing backup, and to format a blank block device
   * @param dataBytes about how much a new one will hold
   */
  static BackupDestination open(Location location, boolean mayCreate, long dataBytes) {
    if (!location.inS3() && Files.notExists(location.path(), LinkOption.NOFOLLOW_LINKS)) {
      if (!mayCreate) {
        throw new FxfsException(
            ErrorCode.NOT_FOUND,
            location + " is missing; mount its disk, or make it anew with 'fxfs replicate'");
      }
      NewImage.create(location.path(), dataBytes);
    }
    Medium medium =
        location.inS3() && mayCreate
            ? ObjectMedium.openOrCreate(location)
            : location.open(/* readOnly= */ false);
    try {
      if (mayCreate && isNew(medium)) {
        NewImage.format(medium.device());
        medium.publish();
      }
      return new BackupDestination(medium);
    } catch (RuntimeException | Error e) {
      medium.close();
      throw e;
    }
  }

  private static boolean isNew(Medium medium) {
    if (medium instanceof DeviceMedium local && local.device().isBlockDevice()) {
      BlankCheck blankness = new BlankCheck(local.path(), local.device());
      return blankness.hasBlankEnds() && blankness.hasBlankMiddle();
    }
    return medium instanceof ObjectMedium objects && objects.device().isNew();
  }

  Medium medium() {
    return medium;
  }

  @Override
  public Engine engine() {
    return engine;
  }

  @Override
  public void growTo(long deviceBytes) {
    medium.growTo(engine, deviceBytes);
  }

  @Override
  public void compact() {
    engine.runIdleWork();
  }

  /** Has {@link #close} publish, so that a transfer which is cut resumes. */
  void markChanged() {
    changed = true;
    finished = false;
  }

  @Override
  public void publish() {
    changed = true;
    finished = true;
    medium.publish();
  }

  /** Publishes nothing if nothing has changed. */
  @Override
  public void close() {
    try (medium) {
      try (engine) {
        if (finished && engine.isWritable()) {
          // Frees the state that was replaced, for which a short opening leaves no other time.
          engine.runIdleWork();
        }
      }
      if (changed) {
        medium.publish();
      }
    }
  }
}
