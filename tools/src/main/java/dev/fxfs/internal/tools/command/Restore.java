package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.replica.Replica;
import dev.fxfs.internal.cluster.replica.ReplicaInfo;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tools.host.DeviceLease;
import dev.fxfs.internal.tools.host.Renames;
import dev.fxfs.internal.tools.host.Text;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.time.temporal.ChronoUnit;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;

/**
 * Builds a file system from a replica, and checks it. A new image gets its name only once it is
 * whole. Every refusal comes before the first write.
 *
 * @param sizeBytes without one, a block device keeps its own, and an image is made to fit
 * @param force whether to overwrite a device that is not blank
 */
public record Restore(Path path, OptionalLong sizeBytes, boolean force, User owner) {
  /** A source that is still sending may outgrow the size that was chosen for it. */
  private static final int ATTEMPTS = 3;

  /**
   * What was restored. Scripts read these names. {@code time} is when the state was taken, in UTC.
   */
  public record Result(
      String device,
      long deviceBytes,
      String volume,
      boolean encrypted,
      long generation,
      String time,
      long files,
      long directories) {}

  /** Hears how far the work has got, and ends it by throwing. */
  public interface Watcher {
    void restoring(long doneBytes, long totalBytes);

    void checking(long done, long total);
  }

  public Result run(KvStore store, Watcher watcher) {
    if (Files.exists(path, LinkOption.NOFOLLOW_LINKS)) {
      ReplicaInfo replica = fill(path, store, watcher);
      return resultOf(replica, check(path, watcher));
    }
    Path draft = draft();
    // For a signal that this thread does not notice in time.
    draft.toFile().deleteOnExit();
    try {
      ReplicaInfo replica = fill(draft, store, watcher);
      Report report = check(draft, watcher);
      publish(draft);
      return resultOf(replica, report);
    } finally {
      draft.toFile().delete();
    }
  }

  private Path draft() {
    Path folder = path.toAbsolutePath().resolveSibling("");
    if (!Files.isDirectory(folder) || !Files.isWritable(folder)) {
      throw new FxfsException(
          ErrorCode.INVALID, "cannot make " + path + ": " + folder + " is no writable directory");
    }
    return path.resolveSibling("fxfs-restore-" + UUID.randomUUID() + ".part");
  }

  private ReplicaInfo fill(Path device, KvStore store, Watcher watcher) {
    boolean fits = sizeBytes.isEmpty() && (Files.notExists(device) || Files.isRegularFile(device));
    AtomicReference<ReplicaInfo> restored = new AtomicReference<>();
    AtomicBoolean begun = new AtomicBoolean();
    ReplicaInfo replica = Replica.describe(store);
    for (int attempt = 1; ; attempt++) {
      OptionalLong size =
          fits ? OptionalLong.of(Math.max(device.toFile().length(), sizeFor(replica))) : sizeBytes;
      long deviceBytes = size.orElseGet(() -> sizeOf(device));
      requireRoom(deviceBytes, replica);
      if (force && !begun.get() && device.equals(path)) {
        requireSureRoom(deviceBytes, replica);
        // What is overwritten may be the damaged original, and the better of the two copies.
        Replica.verify(store, watcher::checking);
      }
      try {
        new Format(device, size, replica.label(), force || begun.get(), owner)
            .run(
                (ready, format) -> {
                  begun.set(true);
                  restored.set(
                      Replica.restore(
                          store, ready, format, Options.defaults(), watcher::restoring));
                });
        return Objects.requireNonNull(restored.get());
      } catch (FxfsException e) {
        boolean outgrown = fits && begun.get() && e.code() == ErrorCode.NO_SPACE;
        ReplicaInfo now = outgrown && attempt < ATTEMPTS ? Replica.describe(store) : replica;
        if (sizeFor(now) <= sizeFor(replica)) {
          throw begun.get() ? unfinished(e, device) : e;
        }
        replica = now;
      }
    }
  }

  /** A tenth to spare, in whole MiB. */
  private static long sizeFor(ReplicaInfo replica) {
    return (((replica.deviceBytes() + replica.deviceBytes() / 10) >> 20) + 1) << 20;
  }

  private static long sizeOf(Path device) {
    try (DeviceLease lease = DeviceLease.open(device, /* readOnly= */ true)) {
      return lease.device().sizeBytes();
    }
  }

  private void requireRoom(long deviceBytes, ReplicaInfo replica) {
    if (deviceBytes < Math.max(Engine.MIN_DEVICE_BYTES, replica.storedBytes())) {
      throw new FxfsException(
          ErrorCode.NO_SPACE,
          path
              + " is too small with "
              + Text.size(deviceBytes)
              + "; the replica fits in "
              + Text.size(sizeFor(replica)));
    }
  }

  /** How much less would do is known only by trying, which must not cost what the device holds. */
  private void requireSureRoom(long deviceBytes, ReplicaInfo replica) {
    if (deviceBytes < replica.deviceBytes()) {
      throw new FxfsException(
          ErrorCode.NO_SPACE,
          path
              + " may be too small with "
              + Text.size(deviceBytes)
              + ", and is left as it is; the replica fits in "
              + Text.size(sizeFor(replica))
              + ". Without --force, a blank device is tried anyway");
    }
  }

  private FxfsException unfinished(FxfsException cause, Path device) {
    String state = device.equals(path) ? " holds no file system" : " was not made";
    return new FxfsException(cause.code(), cause.getMessage() + "; " + path + state, cause);
  }

  private static Report check(Path device, Watcher watcher) {
    return Check.run(
        device,
        Fsck.Options.defaults()
            .withData(true)
            .withProgress((stage, done, total) -> watcher.checking(done, total)));
  }

  private void publish(Path draft) {
    try {
      Renames.durably(draft, path);
    } catch (IOException e) {
      throw Text.cannot("make " + path, e);
    }
  }

  /** A whole copy with errors is kept: the source may have had them, and be gone. */
  private Result resultOf(ReplicaInfo replica, Report report) {
    if (!report.isClean()) {
      throw new FxfsException(
          ErrorCode.CORRUPT,
          path + " was restored, but has errors; 'fxfs fsck --data' lists them, and -y repairs");
    }
    return new Result(
        path.toString(),
        sizeOf(path),
        replica.volume(),
        replica.encrypted(),
        replica.generation(),
        replica.taken().truncatedTo(ChronoUnit.SECONDS).toString(),
        report.files(),
        report.directories());
  }
}
