package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.fsck.Severity;
import dev.fxfs.internal.replica.Replica;
import dev.fxfs.internal.replica.ReplicaInfo;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.portable.Loss;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReference;

/**
 * Builds a file system from a replica, and checks it. What the device holds is replaced only once
 * the new one is whole.
 *
 * @param sizeBytes without one, a block device keeps its own, and an image is made to fit
 * @param keepGoing whether to go on past pages that are damaged or missing
 */
public record Restore(Path path, OptionalLong sizeBytes, boolean keepGoing, User owner) {
  /** A source that is still sending may outgrow the size that was chosen for it. */
  private static final int ATTEMPTS = 3;

  /** Findings that show that the replica lost something, although repairing them loses nothing. */
  private static final List<Defect> SIGNS_OF_LOSS = List.of(Defect.ORPHAN, Defect.BLOB_TOTALS);

  /**
   * What was restored. Scripts read these names. {@code time} is when the state was taken, in UTC,
   * and {@code losses} counts the things that the replica had lost.
   */
  public record Result(
      String device,
      long deviceBytes,
      String volume,
      List<String> volumes,
      boolean encrypted,
      long generation,
      String time,
      long files,
      long directories,
      long losses) {}

  /** Receives progress reports, and may throw to cancel the restore. */
  public interface Listener {
    void restoring(long doneBytes, long totalBytes);

    void checking(long done, long total);

    /** Reports one loss, after everything else has been restored. */
    void lost(String line);
  }

  /**
   * What has been put into the draft. {@code encrypted} and {@code time} are the first volume's.
   */
  record Filled(
      String origin, List<String> volumes, boolean encrypted, long generation, Instant time) {}

  public Result run(KvStore store, DeviceDraft draft, Listener watcher) {
    List<String> losses = new ArrayList<>();
    ReplicaInfo replica = fill(draft, store, watcher, losses);
    Filled filled =
        new Filled(
            store.url().toString(),
            List.of(replica.volume()),
            replica.encrypted(),
            replica.generation(),
            replica.taken());
    return checkAndCommit(filled, losses, draft, watcher);
  }

  /** The same from a backup. */
  public Result run(BackupSource backup, DeviceDraft draft, Listener watcher) {
    List<String> losses = new ArrayList<>();
    Filled filled;
    try {
      filled = backup.fill(this, draft, watcher, losses);
    } catch (FxfsException e) {
      throw draft.explain(e, "holds no file system");
    }
    return checkAndCommit(filled, losses, draft, watcher);
  }

  private Result checkAndCommit(
      Filled filled, List<String> losses, DeviceDraft draft, Listener watcher) {
    Report report;
    try {
      // Placeholders for lost data fail their checksums on purpose, so data is checked only if none
      // was lost.
      report = check(draft.file(), losses.isEmpty(), watcher);
      if (draft.replaces() && !(losses.isEmpty() && report.isClean())) {
        // What would be overwritten may be the damaged original, and have what the replica lacks.
        throw FxfsException.corrupt(
            filled.origin()
                + ": the replica has losses or errors, so it replaces nothing; restore it to a new"
                + " image or a blank device");
      }
    } catch (FxfsException e) {
      throw draft.explain(e, "was restored, but not checked");
    }
    draft.commit();
    losses.forEach(watcher::lost);
    // A complete copy with errors is kept: the source may have had the same errors, and may no
    // longer exist.
    if (!report.isClean() && (losses.isEmpty() || hasMoreThanBadData(report))) {
      throw new FxfsException(
          ErrorCode.CORRUPT,
          path + " was restored, but has errors; 'fxfs fsck --data' lists them, and -y repairs");
    }
    return new Result(
        path.toString(),
        draft.deviceBytes(),
        filled.volumes().get(0),
        filled.volumes(),
        filled.encrypted(),
        filled.generation(),
        filled.time().truncatedTo(ChronoUnit.SECONDS).toString(),
        report.files(),
        report.directories(),
        losses.size());
  }

  private ReplicaInfo fill(
      DeviceDraft draft, KvStore store, Listener watcher, List<String> losses) {
    AtomicReference<ReplicaInfo> restored = new AtomicReference<>();
    ReplicaInfo replica = Replica.describe(store);
    for (int attempt = 1; ; attempt++) {
      long deviceBytes = draft.sizeFor(sizeBytes, sizeFor(replica));
      requireRoom(deviceBytes, replica);
      try {
        new Format(draft.file(), OptionalLong.of(deviceBytes), replica.label(), attempt > 1, owner)
            .run((device, format) -> restored.set(load(store, device, format, watcher, losses)));
        return Objects.requireNonNull(restored.get());
      } catch (FxfsException e) {
        boolean outgrown = e.code() == ErrorCode.NO_SPACE && draft.canGrow(sizeBytes, deviceBytes);
        ReplicaInfo now = outgrown && attempt < ATTEMPTS ? Replica.describe(store) : replica;
        if (sizeFor(now) <= sizeFor(replica)) {
          throw draft.explain(e, "holds no file system");
        }
        replica = now;
      }
    }
  }

  private ReplicaInfo load(
      KvStore store,
      BlockDevice device,
      FormatOptions format,
      Listener watcher,
      List<String> lines) {
    lines.clear();
    return keepGoing
        ? Replica.rescue(
            store,
            device,
            format,
            Options.defaults(),
            watcher::restoring,
            (unfinished, volume, losses) ->
                lines.addAll(repairLosses(unfinished, volume, losses, watcher)))
        : Replica.restore(store, device, format, Options.defaults(), watcher::restoring);
  }

  /** Repairs what the lost records have left inconsistent, and returns a line for each loss. */
  private static Set<String> repairLosses(
      BlockDevice device, String volume, List<Loss> losses, Listener watcher) {
    Report repair = Fsck.repair(device, optionsFor(watcher));
    Engine.addRedundancy(device, Options.defaults());
    Set<String> lines = new LinkedHashSet<>();
    try (Engine engine = Engine.open(device, Options.defaults())) {
      losses.forEach(loss -> lines.add(loss.describe(engine.volume(volume))));
    }
    for (Finding finding : repair.findings()) {
      if (finding.severity() == Severity.LOSS || SIGNS_OF_LOSS.stream().anyMatch(finding::is)) {
        lines.add((finding.path() == null ? "" : finding.path() + ": ") + finding.message());
      }
    }
    if (lines.isEmpty()) {
      lines.add("some records are lost, of no file that has a name");
    }
    return lines;
  }

  private static boolean hasMoreThanBadData(Report report) {
    return report.findings().stream()
        .anyMatch(finding -> finding.severity() != Severity.NOTICE && !finding.is(Defect.BAD_DATA));
  }

  /** A tenth to spare, in whole MiB. */
  private static long sizeFor(ReplicaInfo replica) {
    return (((replica.deviceBytes() + replica.deviceBytes() / 10) >> 20) + 1) << 20;
  }

  private void requireRoom(long deviceBytes, ReplicaInfo replica) {
    if (deviceBytes < Math.max(Engine.MIN_DEVICE_BYTES, replica.storedBytes())) {
      throw new FxfsException(
          ErrorCode.NO_SPACE,
          path
              + " is too small with "
              + Messages.size(deviceBytes)
              + "; the replica fits in "
              + Messages.size(sizeFor(replica)));
    }
  }

  private static Report check(Path device, boolean data, Listener watcher) {
    return FsckRun.run(device, optionsFor(watcher).withData(data), /* repair= */ false);
  }

  private static Fsck.Options optionsFor(Listener watcher) {
    return Fsck.Options.defaults()
        .withProgress((stage, done, total) -> watcher.checking(done, total));
  }
}
