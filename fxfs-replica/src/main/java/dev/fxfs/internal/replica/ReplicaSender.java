package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.replica.Note.Mark;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.SnapshotGoneException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Sends a volume to a replica. One thread at a time, and one sender for a volume and a replica; but
 * {@link #isCurrent} is for any thread.
 */
public final class ReplicaSender {
  /** One to finish an interrupted transfer, one for the current state, and four for restarts. */
  private static final int MAX_ROUNDS = 6;

  /** Saving the verification's position costs a flush, so it is saved at most this often. */
  private static final Duration NOTE_INTERVAL = Duration.ofMinutes(10);

  private final SourceVolume origin;
  private final KvStore store;
  private final InstantSource clock;
  private final ReplicationSource source;
  private final ReplicaNotes notes;
  private final WriterAdmission admission;
  private volatile @Nullable Sent sent;
  private boolean collected = true;
  private boolean admitted;

  /** The verification's position, which the note may lag. Null before the first verification. */
  private byte @Nullable [] verifiedTo;

  private Instant notedAt = Instant.MIN;

  /** What the replica was last known to have. */
  private record Sent(long replicaId, ReplicationSnapshot snapshot, PublishedState published) {}

  /** The caller still owns the store, and closes it. */
  public ReplicaSender(SourceVolume origin, KvStore store) {
    this(origin, store, InstantSource.system());
  }

  ReplicaSender(SourceVolume origin, KvStore store, InstantSource clock) {
    this.clock = clock;
    this.origin = origin;
    this.store = store;
    source = origin.engine().source(origin.volume());
    notes = new ReplicaNotes(source);
    admission = new WriterAdmission(origin, store, notes);
  }

  /** Throws if {@link #send} would refuse, and writes nothing. */
  public void check(boolean takeOver) {
    admission.check(takeOver);
  }

  /**
   * Returns once the replica has a state that the volume had during this call.
   *
   * @param takeOver replaces any other writer; if there is none, sends everything again
   * @throws FxfsException NOT_PERMITTED if the replica has another writer; NOT_FXFS, TOO_NEW or
   *     CORRUPT if its head is unusable; BUSY, NO_SPACE or IO if it is worth trying again
   */
  @CanIgnoreReturnValue
  public TransferResult send(boolean takeOver, TransferProgress progress) {
    return send(takeOver, Verification.NONE, progress);
  }

  /** The same, and then reads a part of the replica back, and sends again what is damaged. */
  @CanIgnoreReturnValue
  public TransferResult send(
      boolean takeOver, Verification verification, TransferProgress progress) {
    long sentBefore = store.stats().sentBytes();
    Run run = new Run(admission.admit(takeOver), progress);
    admitted = true;
    collected = false;
    run.catchUp();
    if (!verification.equals(Verification.NONE)) {
      run.verify(verification);
    }
    collected = run.collector.collect(clock.instant());
    return new TransferResult(
        generation(),
        run.changed,
        run.full,
        run.resumed,
        run.repairedPages,
        store.stats().sentBytes() - sentBefore);
  }

  /**
   * Saves what was published, for {@link ReplicaNotes#lag}, and what was verified. Costs a flush.
   */
  public void saveProgress() {
    Sent last = sent;
    Note note = last == null ? null : notes.note(last.replicaId());
    if (last != null && note != null) {
      Note settled =
          withProgress(note.resolve(last.published())).withSettings(last.published().settings());
      if (!Arrays.equals(note.encode(), settled.encode())) {
        notes.put(last.replicaId(), settled);
      }
    }
  }

  private Note withProgress(Note note) {
    return verifiedTo == null ? note : note.withVerifiedTo(verifiedTo);
  }

  /** Whether the volume equals the last state that this sender saw published. Asks no server. */
  boolean isCurrent() {
    Sent last = sent;
    return last != null
        && !source.changedSince(last.snapshot())
        && Arrays.equals(source.settings().encode(), last.published().settings());
  }

  /** 0 until this sender has seen a state of its own published. */
  long generation() {
    Sent last = sent;
    return last == null ? 0 : last.published().generation();
  }

  /** False while the replica may have garbage, which the next {@link #send} tries to collect. */
  boolean isCollected() {
    return collected;
  }

  /** Whether it has ever been the writer, after which a take-over must not be repeated. */
  boolean wasAdmitted() {
    return admitted;
  }

  /** One call of {@link #send}. */
  private final class Run {
    private final FencedWriter fence;
    private final TransferProgress progress;
    private final PageCollector collector;
    private final long replicaId;
    private Note note;
    private long doneBytes;
    private long totalBytes;
    private boolean changed;
    private boolean full;
    private boolean resumed;
    private long repairedPages;
    private boolean triedRepair;

    Run(FencedWriter fence, TransferProgress progress) {
      this.fence = fence;
      this.progress = progress;
      collector = new PageCollector(fence, () -> advance(0));
      replicaId = fence.head().replicaId();
      Note found = Objects.requireNonNull(notes.note(replicaId)).resolve(fence.head().published());
      note = withProgress(found.reachedBy(store.url(), origin.hardware()));
      notes.keepOnly(replicaId, note);
    }

    void catchUp() {
      for (int round = 1; !round(); round++) {
        if (round == MAX_ROUNDS) {
          throw new FxfsException(
              ErrorCode.NO_SPACE,
              store.url() + ": the volume keeps letting go of the state that is being sent");
        }
      }
    }

    /** Call it once the replica has caught up. The position passes a gap only after its repair. */
    void verify(Verification verification) {
      totalBytes = 0;
      long storedBytes = publishedState().storedBytes();
      long wantedBytes = verification.bytesOf(storedBytes);
      boolean whole = storedBytes <= wantedBytes;
      byte[] position = whole ? new byte[0] : note.verifiedTo();
      boolean metRoot = false;
      for (long leftBytes = whole ? Long.MAX_VALUE : wantedBytes;
          leftBytes > 0 && position != null; ) {
        ReadBack part = new ReadBack(leftBytes, () -> advance(0));
        byte[] next = new TreeReader(store, part).readFrom(publishedState().root(), position);
        leftBytes -= part.doneBytes;
        if (!part.gaps.isEmpty() && !repair(part.gaps)) {
          repairedPages += part.gaps.size();
          forgetBase();
          catchUp();
        }
        // The pages below a rebuilt root have yet to be read.
        boolean again = !metRoot && part.gaps.stream().anyMatch(Gap::isRoot);
        metRoot |= again;
        position = again ? position : next;
      }
      byte[] noted = note.verifiedTo();
      verifiedTo = position == null ? new byte[0] : position;
      note = withProgress(note);
      if (!Arrays.equals(noted, note.verifiedTo())
          && clock.instant().isAfter(notedAt.plus(NOTE_INTERVAL))) {
        saveNote(note.base(), note.next());
      }
    }

    private TreeState publishedState() {
      return Objects.requireNonNull(fence.head().published()).state();
    }

    /** Repairs the published state. Returns false if everything has to be sent again instead. */
    private boolean repair(List<Gap> gaps) {
      ReplicationSnapshot base = notes.snapshot(note.base());
      if (base == null) {
        return false;
      }
      collector.deleteLoose();
      int pages;
      try {
        pages = new ReplicaRepair(fence, base, this::advance).run(gaps);
      } catch (DamagedPageException | SnapshotGoneException e) {
        return false;
      }
      if (pages > 0) {
        repairedPages += pages;
        changed = true;
        sent = new Sent(replicaId, base, Objects.requireNonNull(fence.head().published()));
      }
      return pages >= 0;
    }

    /** Makes the next round send everything. */
    private void forgetBase() {
      Mark base = note.base();
      abandon();
      saveNote(base == null ? null : base.withoutSnapshot(), null);
    }

    /** Publishes at most one state. True if the replica then has one that is recent enough. */
    private boolean round() {
      ReplicationSnapshot snapshot = notes.snapshot(note.next());
      boolean fresh = snapshot == null;
      if (snapshot == null) {
        abandon();
        if (isUpToDate()) {
          collector.deleteLoose();
          return true;
        }
        snapshot = source.take(ReplicaNotes.ownerOf(replicaId));
        saveNote(note.base(), new Mark(WriterAdmission.randomId(), snapshot.id()));
      }
      try {
        upload(snapshot);
        return fresh;
      } catch (SnapshotGoneException e) {
        return false;
      } catch (DamagedPageException e) {
        if (notes.snapshot(note.base()) == null && fresh) {
          throw e.in(store.url());
        }
        abandon();
        if (triedRepair || !repair(List.of())) {
          forgetBase();
        }
        triedRepair = true;
        return false;
      } catch (FxfsException e) {
        if (fresh || !shouldAbandon(snapshot, e)) {
          throw e;
        }
        abandon();
        return false;
      }
    }

    private void upload(ReplicationSnapshot snapshot) {
      Mark next = Objects.requireNonNull(note.next());
      ReplicationSnapshot base = notes.snapshot(note.base());
      DraftState draft = fence.head().draft();
      if (draft != null
          && (draft.state().id() != next.stateId() || draft.full() != (base == null))) {
        fence.put(fence.head().withoutDraft());
      }
      // First, since a full cluster may need the room.
      collector.deleteLoose();
      collector.collect(clock.instant());
      if (source.settings().mayHoldZstd() && !fence.head().mayHoldZstd()) {
        fence.put(fence.head().withZstd());
      }
      resumed |= fence.head().draft() != null;
      full |= base == null;
      Info info = origin.engine().info();
      totalBytes = base == null && fence.head().draft() == null ? storedBytes(info) : 0;
      new Upload(fence, next.stateId(), snapshot, base)
          .run(this::advance, state -> describe(state, snapshot, info));
      changed = true;
      sent = new Sent(replicaId, snapshot, Objects.requireNonNull(fence.head().published()));
      note = note.with(next, null);
      notes.keepOnly(replicaId, note);
    }

    /** Abandons the state that was being sent, if there is one. */
    private void abandon() {
      if (note.next() != null || fence.head().draft() != null) {
        // Its last commit may be in doubt, and must not be applied after the note has dropped it.
        fence.put(fence.head().withoutDraft());
        saveNote(note.base(), null);
      }
    }

    /**
     * An old snapshot must not block newer ones for ever. It may be damaged, or too large for the
     * cluster, because of files that the user has since deleted.
     */
    private boolean shouldAbandon(ReplicationSnapshot snapshot, FxfsException failure) {
      if (failure.code() != ErrorCode.NO_SPACE || !source.changedSince(snapshot)) {
        return failure.code() == ErrorCode.CORRUPT;
      }
      ReplicationSnapshot present = source.take(ReplicaNotes.ownerOf(replicaId));
      try {
        return present.deviceBytes() < snapshot.deviceBytes();
      } catch (SnapshotGoneException e) {
        return true;
      } finally {
        source.release(present);
      }
    }

    private boolean isUpToDate() {
      ReplicationSnapshot base = notes.snapshot(note.base());
      PublishedState published = fence.head().published();
      sent = base == null || published == null ? null : new Sent(replicaId, base, published);
      return published != null
          && isCurrent()
          && published.label().equals(origin.engine().info().label());
    }

    private void saveNote(@Nullable Mark base, @Nullable Mark next) {
      note = note.with(base, next);
      notes.put(replicaId, note);
      notedAt = clock.instant();
    }

    private void advance(int bytes) {
      doneBytes += bytes;
      progress.update(doneBytes, totalBytes == 0 ? 0 : Math.max(doneBytes, totalBytes));
    }

    private long storedBytes(Info info) {
      return info.volumes().stream()
          .filter(volume -> volume.name().equals(origin.volume()))
          .mapToLong(Info.VolumeInfo::storedBytes)
          .sum();
    }

    private PublishedState describe(TreeState state, ReplicationSnapshot snapshot, Info info) {
      PublishedState last = fence.head().published();
      return new PublishedState(
          state,
          last == null ? 1 : last.generation() + 1,
          snapshot.time(),
          snapshot.deviceBytes(),
          info.uuid(),
          info.label(),
          origin.volume(),
          source.settings().encode());
    }
  }
}
