package dev.fxfs.internal.cluster.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.replica.Note.Mark;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.portable.Source;
import dev.fxfs.internal.store.portable.Still;
import dev.fxfs.internal.store.portable.StillGoneException;
import java.time.InstantSource;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Sends a volume to a replica. One thread at a time, and one sender for a volume and a replica; but
 * {@link #isCurrent} is for any thread.
 */
public final class Sender {
  /** One to finish a cut transfer, one for the present state, and two that may have to restart. */
  private static final int MAX_ROUNDS = 4;

  private final Origin origin;
  private final KvStore store;
  private final InstantSource clock;
  private final Source source;
  private final Holdings holdings;
  private final Admission admission;
  private volatile @Nullable Sent sent;
  private boolean tidy = true;
  private boolean admitted;

  /** What the replica was last known to have. */
  private record Sent(long replicaId, Still still, Published published) {}

  /** The store stays the caller's to close. */
  public Sender(Origin origin, KvStore store) {
    this(origin, store, InstantSource.system());
  }

  Sender(Origin origin, KvStore store, InstantSource clock) {
    this.clock = clock;
    this.origin = origin;
    this.store = store;
    source = origin.engine().source(origin.volume());
    holdings = new Holdings(source);
    admission = new Admission(origin, store, holdings);
  }

  /** Throws what {@link #send} would refuse with, and writes nothing. */
  public void check(boolean takeOver) {
    admission.check(takeOver);
  }

  /**
   * Returns once the replica has a state that the volume had during this call.
   *
   * @param takeOver replaces any other writer; if there is none, sends everything again
   * @throws FxfsException NOT_PERMITTED if the replica has another writer; NOT_FXFS, TOO_NEW or
   *     CORRUPT if its head is of no use; BUSY, NO_SPACE or IO if it is worth trying again
   */
  @CanIgnoreReturnValue
  public Transfer send(boolean takeOver, Progress progress) {
    long sentBefore = store.stats().sentBytes();
    Run run = new Run(admission.enter(takeOver), progress);
    admitted = true;
    tidy = false;
    for (int round = 1; !run.round(); round++) {
      if (round == MAX_ROUNDS) {
        throw new FxfsException(
            ErrorCode.NO_SPACE,
            store.url() + ": the volume keeps letting go of the state that is being sent");
      }
    }
    tidy = run.collector.collect(clock.instant());
    return new Transfer(
        generation(), run.changed, run.full, run.resumed, store.stats().sentBytes() - sentBefore);
  }

  /** Notes on the device what was published, for {@link Holdings#lag}. It costs a flush. */
  public void settle() {
    Sent last = sent;
    Note note = last == null ? null : holdings.note(last.replicaId());
    if (last != null && note != null && !note.equals(note.given(last.published()))) {
      holdings.put(last.replicaId(), note.given(last.published()));
    }
  }

  /** Whether the volume is still as this sender last saw the replica. Asks no server. */
  boolean isCurrent() {
    Sent last = sent;
    return last != null
        && !source.changedSince(last.still())
        && Arrays.equals(source.settings().encode(), last.published().settings());
  }

  /** 0 until this sender has seen a state of its own published. */
  long generation() {
    Sent last = sent;
    return last == null ? 0 : last.published().generation();
  }

  /** False while the replica may have garbage, which the next {@link #send} tries to collect. */
  boolean isTidy() {
    return tidy;
  }

  /** Whether it has ever been the writer, after which a take-over must not be repeated. */
  boolean wasAdmitted() {
    return admitted;
  }

  /** One call of {@link #send}. */
  private final class Run {
    private final Fence fence;
    private final Progress progress;
    private final Collector collector;
    private final long replicaId;
    private Note note;
    private long doneBytes;
    private long totalBytes;
    private boolean changed;
    private boolean full;
    private boolean resumed;

    Run(Fence fence, Progress progress) {
      this.fence = fence;
      this.progress = progress;
      collector = new Collector(fence, () -> advance(0));
      replicaId = fence.head().replicaId();
      Note found = Objects.requireNonNull(holdings.note(replicaId)).given(fence.head().published());
      note = new Note(store.url(), found.token(), found.base(), found.next());
      holdings.keepOnly(replicaId, note);
    }

    /** Publishes at most one state. True if the replica then has one that is recent enough. */
    boolean round() {
      Still still = holdings.still(note.next());
      boolean fresh = still == null;
      if (still == null) {
        abandon();
        if (isUpToDate()) {
          collector.sweepLoose();
          return true;
        }
        still = source.take(Holdings.ownerOf(replicaId));
        remember(note.base(), new Mark(Admission.randomId(), still.id()));
      }
      try {
        upload(still);
        return fresh;
      } catch (StillGoneException e) {
        return false;
      } catch (Damage e) {
        Mark base = note.base();
        if (holdings.still(base) == null && fresh) {
          throw e.in(store.url());
        }
        abandon();
        remember(base == null ? null : base.withoutStill(), null);
        return false;
      } catch (FxfsException e) {
        if (fresh || !isBetterReplaced(still, e)) {
          throw e;
        }
        abandon();
        return false;
      }
    }

    private void upload(Still still) {
      Mark next = Objects.requireNonNull(note.next());
      Still base = holdings.still(note.base());
      Draft draft = fence.head().draft();
      if (draft != null
          && (draft.state().id() != next.stateId() || draft.full() != (base == null))) {
        fence.put(fence.head().withoutDraft());
      }
      // First, since a full cluster may need the room.
      collector.sweepLoose();
      collector.collect(clock.instant());
      resumed |= fence.head().draft() != null;
      full |= base == null;
      Info info = origin.engine().info();
      totalBytes = base == null && fence.head().draft() == null ? storedBytes(info) : 0;
      new Upload(fence, next.stateId(), still, base)
          .run(this::advance, state -> describe(state, still, info));
      changed = true;
      sent = new Sent(replicaId, still, Objects.requireNonNull(fence.head().published()));
      note = note.with(next, null);
      holdings.keepOnly(replicaId, note);
    }

    /** Gives up the state that was being sent, if there is one. */
    private void abandon() {
      if (note.next() != null || fence.head().draft() != null) {
        // Its last commit may be in doubt, and must not be applied once the volume has forgotten
        // it.
        fence.put(fence.head().withoutDraft());
        remember(note.base(), null);
      }
    }

    /**
     * An old state must not block newer ones for ever: it may be damaged, or too large for the
     * cluster, where the user has since deleted the cause.
     */
    private boolean isBetterReplaced(Still still, FxfsException failure) {
      if (failure.code() != ErrorCode.NO_SPACE || !source.changedSince(still)) {
        return failure.code() == ErrorCode.CORRUPT;
      }
      Still present = source.take(Holdings.ownerOf(replicaId));
      try {
        return present.deviceBytes() < still.deviceBytes();
      } catch (StillGoneException e) {
        return true;
      } finally {
        source.release(present);
      }
    }

    private boolean isUpToDate() {
      Still base = holdings.still(note.base());
      Published published = fence.head().published();
      sent = base == null || published == null ? null : new Sent(replicaId, base, published);
      return published != null
          && isCurrent()
          && published.label().equals(origin.engine().info().label());
    }

    private void remember(@Nullable Mark base, @Nullable Mark next) {
      note = note.with(base, next);
      holdings.put(replicaId, note);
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

    private Published describe(State state, Still still, Info info) {
      Published last = fence.head().published();
      return new Published(
          state,
          last == null ? 1 : last.generation() + 1,
          still.time(),
          still.deviceBytes(),
          info.uuid(),
          info.label(),
          origin.volume(),
          source.settings().encode());
    }
  }
}
