package dev.fxfs.internal.admin;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.portable.Diff;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.SnapshotSpace;
import dev.fxfs.internal.store.volume.Volume;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Takes, lists, compares, deletes and prunes the snapshots of an open file system. Each change is
 * durable when its call returns. Thread-safe, except that callers of {@link #prune} and {@link
 * #createTimed} must take turns with other changes to the snapshots.
 */
public final class SnapshotManager {
  /** {@code freesBytes} is the file data that only this snapshot holds, if that was measured. */
  public record SnapshotSummary(String name, Instant time, long freesBytes) {}

  /**
   * The file data that a volume has dropped and that deleting snapshots would free.
   *
   * @param snapshotBytes what the user's snapshots hold together
   * @param replicationBytes what hidden snapshots hold besides
   */
  public record HeldSpace(long snapshotBytes, long replicationBytes) {}

  /** A path that was added, changed or removed, and the type of its file in the words of ls. */
  public record Difference(String change, String path, String type) {}

  /**
   * What {@link #prune} does with one snapshot.
   *
   * @param reasons the rules that keep it
   * @param obstacle why it cannot be deleted, although no rule keeps it
   */
  public record PruneResult(
      SnapshotSummary snapshot, List<String> reasons, @Nullable String obstacle) {
    public boolean isKept() {
      return !reasons.isEmpty() || obstacle != null;
    }
  }

  private final Engine engine;
  private final Runnable checkCancelled;

  SnapshotManager(Engine engine, Runnable checkCancelled) {
    this.engine = engine;
    this.checkCancelled = checkCancelled;
  }

  /** In the order in which the volume got them. To {@code measure} each reads its metadata. */
  public List<SnapshotSummary> list(String volume, boolean measure) {
    Volume chosen = engine.volume(volume);
    List<SnapshotSummary> all = new ArrayList<>();
    for (VolumeSnapshot snapshot : chosen.lineage().snapshots()) {
      checkCancelled.run();
      if (!snapshot.isInternal()) {
        Time time = snapshot.record().time();
        all.add(
            new SnapshotSummary(
                snapshot.name(),
                Instant.ofEpochSecond(time.seconds(), time.nanos()),
                measure ? engine.volumes().bytesOnlyIn(chosen, snapshot) : 0));
      }
    }
    return all;
  }

  /** Leaves out what a snapshot holds from which a volume was made, since that volume uses it. */
  public HeldSpace heldSpace(String volume) {
    Volume chosen = engine.volume(volume);
    long all = SnapshotSpace.bytesFreedBy(engine.volumes(), chosen, any -> true, checkCancelled);
    long hidden =
        SnapshotSpace.bytesFreedBy(
            engine.volumes(), chosen, VolumeSnapshot::isInternal, checkCancelled);
    return new HeldSpace(Math.max(0, all - hidden), hidden);
  }

  public void create(String volume, String name) {
    engine.snapshotAdmin().create(volume, name);
  }

  /** Takes a snapshot that is named by the clock's time, and returns its name. */
  public String createTimed(String volume, Clock clock) {
    List<String> taken =
        engine.volume(volume).lineage().snapshots().stream().map(VolumeSnapshot::name).toList();
    String name = TimedNames.next(clock.instant(), taken);
    create(volume, name);
    return name;
  }

  /** Deletes none of them if one is missing, is in use, or has a volume made from it. */
  public void delete(String volume, List<String> names) {
    names.forEach(name -> Admin.checkName("snapshot", name));
    engine.snapshotAdmin().delete(volume, names);
  }

  /**
   * Deletes the snapshots that are named by their time and that the policy does not keep. Returns a
   * result for each snapshot with such a name, oldest first.
   *
   * @param zone the one in which hours, days, weeks and months begin
   */
  public List<PruneResult> prune(
      String volume, RetentionPolicy policy, ZoneId zone, boolean dryRun) {
    List<SnapshotSummary> timed =
        list(volume, /* measure= */ false).stream()
            .filter(snapshot -> TimedNames.matches(snapshot.name()))
            .sorted(Comparator.comparing(SnapshotSummary::time))
            .toList();
    List<List<String>> reasons =
        policy.reasonsToKeep(timed.stream().map(each -> each.time().atZone(zone)).toList());
    List<PruneResult> results = new ArrayList<>();
    for (int i = 0; i < timed.size(); i++) {
      checkCancelled.run();
      String obstacle =
          reasons.get(i).isEmpty() ? tryDelete(volume, timed.get(i).name(), dryRun) : null;
      results.add(new PruneResult(timed.get(i), reasons.get(i), obstacle));
    }
    return results;
  }

  /** Returns what stands in the way, if anything. */
  private @Nullable String tryDelete(String volume, String name, boolean dryRun) {
    try {
      if (dryRun) {
        engine.snapshotAdmin().checkDeletable(volume, name);
      } else {
        delete(volume, List.of(name));
      }
      return null;
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.BUSY) {
        throw e;
      }
      return e.getMessage();
    }
  }

  /** Gives a volume that is not in use the state of a snapshot. */
  public void rollBack(String volume, String snapshot, boolean deleteNewer) {
    Admin.checkName("snapshot", snapshot);
    engine.snapshotAdmin().rollback(volume, snapshot, deleteNewer);
  }

  /**
   * Reports each path in which two snapshots differ, and returns whether blobs may differ too.
   *
   * @param to null for the volume's current state
   */
  public boolean diff(
      String volume,
      String from,
      @Nullable String to,
      byte @Nullable [] passphrase,
      Consumer<Difference> each) {
    return Diff.between(
        engine.volumes(),
        volume,
        from,
        to,
        passphrase,
        line -> {
          checkCancelled.run();
          String type = line.type() == ObjectKind.FILE ? "regular" : Admin.word(line.type());
          each.accept(new Difference(Admin.word(line.kind()), Printable.of(line.path()), type));
        });
  }
}
