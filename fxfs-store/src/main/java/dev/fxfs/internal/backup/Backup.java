package dev.fxfs.internal.backup;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.engine.ScrubPosition;
import dev.fxfs.internal.store.portable.LoadProgress;
import dev.fxfs.internal.store.portable.Loss;
import dev.fxfs.internal.store.portable.PortableRecord;
import dev.fxfs.internal.store.portable.RecordReader;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.SnapshotGoneException;
import dev.fxfs.internal.store.portable.VolumeLoader;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Brings a destination up to date with a volume: one transfer for each snapshot since the newest
 * that both have, and one for the volume as it is. For one call.
 */
public final class Backup {
  /** How often a snapshot may be deleted under a transfer before the call gives up. */
  private static final int MAX_RESTARTS = 8;

  private final Engine engine;
  private final String volume;
  private final ReplicationSource source;
  private final Destination destination;
  private final Receiver receiver;
  private final String location;
  private final String owner;
  private final TransferListener listener;
  private final List<String> sentNames = new ArrayList<>();
  private boolean keepGoing;
  private boolean readsAhead;
  private String ownerThere = VolumeSnapshot.RECEIVED_OWNER;
  private int transfers;
  private int losses;

  /**
   * What was sent.
   *
   * @param changed false if the destination was up to date, and nothing was written to it
   * @param snapshots the users' snapshots among it, oldest first
   * @param time when the source had the state that the destination has now
   * @param losses how many runs of damaged data were sent as they are
   */
  public record Result(
      boolean changed, List<String> snapshots, long sentBytes, Instant time, int losses) {}

  /** {@code location} is the destination's device or URL, for the source to show. */
  public Backup(
      Engine engine,
      String volume,
      Destination destination,
      String location,
      TransferListener listener) {
    this.engine = engine;
    this.volume = volume;
    this.destination = destination;
    this.location = location;
    this.listener = listener;
    source = engine.source(volume);
    receiver = new Receiver(destination, volume, listener);
    owner = BackupNote.ownerOf(destination.engine().info().uuid());
  }

  /** Reads the source on a second thread. */
  @CanIgnoreReturnValue
  public Backup readingAhead() {
    readsAhead = true;
    return this;
  }

  /** Sends damaged data as it is, and tells the listener, where the call would otherwise fail. */
  @CanIgnoreReturnValue
  public Backup keepGoing(boolean wanted) {
    keepGoing = wanted;
    return this;
  }

  /**
   * Returns once the destination durably has a state that the volume had during this call. A source
   * that is read-only is sent too, but remembers nothing.
   *
   * @param takeOver whether to go on if the destination's state is not one that this volume sent; a
   *     snapshot there then keeps it
   */
  @CanIgnoreReturnValue
  public Result replicate(boolean takeOver) {
    receiver.checkSameVolume(source.settings());
    ReplicationSnapshot same = engine.isWritable() ? null : receiver.find(unchangingIdentity());
    if (same != null && receiver.isReplaceable(snapshot -> snapshot.id() == same.id())) {
      return resultOf(same);
    }
    Set<Long> known = knownIdentities();
    if (!receiver.isReplaceable(snapshot -> known.contains(snapshot.identity()))) {
      receiver.requireTakeOver(
          takeOver,
          "has been changed by itself, or holds a state that this volume does not remember sending");
    }
    for (int restarts = 0; ; restarts++) {
      try {
        return resultOf(catchUp());
      } catch (SnapshotGoneException e) {
        if (restarts == MAX_RESTARTS) {
          throw new FxfsException(
              ErrorCode.NO_SPACE,
              "the volume keeps letting go of the state that is being sent; is it full?",
              e);
        }
      }
    }
  }

  /**
   * Fills a new file system from a backup, which is the source here. The new volume can then send
   * its changes back there.
   *
   * @param backupLocation the device or URL of the source
   * @param snapshot the only one to fetch, which becomes the volume's state; null for all
   */
  @CanIgnoreReturnValue
  public Result restore(String backupLocation, @Nullable String snapshot) {
    if (snapshot != null) {
      ReplicationSnapshot chosen = source.snapshot(snapshot);
      transfer(null, chosen);
      return resultOf(chosen);
    }
    ownerThere = BackupNote.ownerOf(engine.info().uuid());
    ReplicationSnapshot state = catchUp();
    new BackupNote(backupLocation, List.of(state.identity()), state.time(), ScrubPosition.START)
        .store(destination.engine().source(volume), ownerThere);
    return resultOf(state);
  }

  private Set<Long> knownIdentities() {
    Set<Long> known = identitiesOf(source.snapshots());
    BackupNote note = BackupNote.allOf(source).get(owner);
    known.addAll(note == null ? List.of() : note.identities());
    return known;
  }

  /** Returns the state that the destination then has. */
  private ReplicationSnapshot catchUp() {
    ReplicationSnapshot goal = null;
    while (true) {
      List<ReplicationSnapshot> theirs = receiver.snapshots();
      Set<Long> common = identitiesOf(theirs);
      List<ReplicationSnapshot> own = source.snapshots();
      ReplicationSnapshot base =
          own.stream()
              .filter(one -> common.contains(one.identity()))
              .reduce((older, newer) -> newer)
              .orElse(null);
      ReplicationSnapshot next = nextAfter(base, own, theirs, goal);
      if (next != null) {
        transfer(base, next);
      } else if (goal == null) {
        goal = base != null && isCurrent(base) ? base : presentState();
      } else {
        ReplicationSnapshot last = goal;
        if (base == null
            || base.id() != last.id()
            || !receiver.isReplaceable(one -> one.identity() == last.identity())) {
          transfer(base, last);
        }
        finish(last);
        return last;
      }
    }
  }

  /** The next user's snapshot to send before the goal, or the hidden one of a cut transfer. */
  private @Nullable ReplicationSnapshot nextAfter(
      @Nullable ReplicationSnapshot base,
      List<ReplicationSnapshot> own,
      List<ReplicationSnapshot> theirs,
      @Nullable ReplicationSnapshot goal) {
    LoadProgress draft = receiver.draft();
    // A repair gives snapshots new identities, and those on the other side are then the better.
    // A copy that was repaired no longer counts as received.
    Set<List<Object>> repaired =
        theirs.stream()
            .filter(ReplicationSnapshot::isReceived)
            .map(Backup::nameAndTime)
            .collect(Collectors.toSet());
    return own.stream()
        .filter(
            one -> (base == null || one.id() > base.id()) && (goal == null || one.id() < goal.id()))
        .filter(
            one ->
                one.name() == null
                    ? draft != null && draft.identity() == one.identity()
                    : !repaired.contains(nameAndTime(one)))
        .findFirst()
        .orElse(null);
  }

  /** Whether the destination's state is this snapshot, which the volume still equals and holds. */
  private boolean isCurrent(ReplicationSnapshot base) {
    return engine.isWritable()
        && owner.equals(base.owner())
        && !source.changedSince(base)
        && !receiver.hasOtherSettings(source.settings());
  }

  private ReplicationSnapshot presentState() {
    if (engine.isWritable()) {
      return source.take(owner);
    }
    ReplicationSnapshot newest = source.findUnchangedSince(any -> true);
    return newest == null ? source.unchanging(unchangingIdentity(), Instant.now()) : newest;
  }

  /** A read-only source gives its state the same identity until someone writes to the device. */
  private long unchangingIdentity() {
    Info info = engine.info();
    ByteWriter out =
        new ByteWriter(32)
            .u64(info.uuid().getLeastSignificantBits())
            .u64(engine.volume(volume).tree().id());
    out.u64(info.generation()).u64(info.journalBytes());
    return Checksums.xxh3(out.array(), 0, out.length());
  }

  private void transfer(@Nullable ReplicationSnapshot base, ReplicationSnapshot snapshot) {
    ReplicationSnapshot baseThere = base == null ? null : receiver.find(base.identity());
    TransferHeader header = TransferHeader.of(volume, source, base, snapshot);
    if (base != null && base.id() == snapshot.id()) {
      // The destination goes back to a snapshot that it has, and needs no second one of that name.
      header = header.hidden();
    }
    note(snapshot, null);
    try (VolumeLoader loader = receiver.open(header, baseThere);
        RecordReader records =
            snapshot.readShared(
                base, loader.resumesAfter(), keepGoing ? loss -> report(snapshot, loss) : null)) {
      Receiver.Feed feed = () -> read(records, snapshot);
      // The listener hears of losses on the caller's thread.
      try (Receiver.Feed ahead = readsAhead && !keepGoing ? new ReadAhead(feed) : feed) {
        receiver.load(loader, header, ownerThere, ahead);
      }
    }
    transfers++;
    if (header.snapshot().name() != null) {
      sentNames.add(header.snapshot().name());
    }
  }

  private static @Nullable PortableRecord read(RecordReader records, ReplicationSnapshot snapshot) {
    try {
      return records.next();
    } catch (FxfsException e) {
      throw e.in(
          snapshot.name() == null ? "the source" : "the source's snapshot " + snapshot.name());
    }
  }

  private void report(ReplicationSnapshot snapshot, Loss loss) {
    losses++;
    try (VolumeLease lease = engine.volumes().use(volume, snapshot.name(), null)) {
      listener.lost(
          (snapshot.name() == null ? "" : "snapshot " + snapshot.name() + ": ")
              + loss.describe(lease.volume()));
    }
  }

  /** Notes the destination's state and the next, before it can have that. */
  private void note(ReplicationSnapshot next, @Nullable Instant reached) {
    if (!engine.isWritable()) {
      return;
    }
    BackupNote old = BackupNote.allOf(source).get(owner);
    Set<Long> known = knownIdentities();
    List<Long> identities = new ArrayList<>();
    if (reached == null) {
      receiver.snapshots().stream()
          .map(ReplicationSnapshot::identity)
          .filter(known::contains)
          .reduce((older, newer) -> newer)
          .ifPresent(identities::add);
    }
    identities.add(next.identity());
    Instant time = reached != null ? reached : old == null ? Instant.EPOCH : old.time();
    new BackupNote(location, identities, time, old == null ? ScrubPosition.START : old.verifiedTo())
        .store(source, owner);
  }

  private void finish(ReplicationSnapshot state) {
    note(state, state.time());
    if (engine.isWritable()) {
      source.snapshotsOf(owner).stream()
          .filter(old -> old.id() != state.id())
          .forEach(source::release);
    }
  }

  private Result resultOf(ReplicationSnapshot state) {
    return new Result(
        transfers > 0, List.copyOf(sentNames), receiver.doneBytes(), state.time(), losses);
  }

  private static Set<Long> identitiesOf(List<ReplicationSnapshot> snapshots) {
    return snapshots.stream()
        .map(ReplicationSnapshot::identity)
        .collect(Collectors.toCollection(HashSet::new));
  }

  private static List<Object> nameAndTime(ReplicationSnapshot snapshot) {
    return List.of(String.valueOf(snapshot.name()), snapshot.time());
  }
}
