package dev.fxfs.internal.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.volume.Volume;
import java.security.SecureRandom;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Decides whether a volume may write a replica, and makes it the writer of a new or taken one. */
final class Admission {
  private static final String WAY_OUT = "; use another name, or --take-over to overwrite it";
  private static final String OR_RESTORE = "; 'fxfs restore' fetches what it has";

  private final Origin origin;
  private final KvStore store;
  private final Holdings holdings;
  private final UUID fileSystem;
  private final long place;

  Admission(Origin origin, KvStore store, Holdings holdings) {
    this.origin = origin;
    this.store = store;
    this.holdings = holdings;
    fileSystem = origin.engine().info().uuid();
    byte[] where = origin.place().getBytes(UTF_8);
    place = Checksums.xxh3(where, 0, where.length);
  }

  /** For ids that two copies of one image must not share. */
  static long randomId() {
    return new SecureRandom().nextLong();
  }

  /** Throws what {@link #enter} would refuse with, and writes nothing. */
  void check(boolean takeOver) {
    Head head = read(takeOver);
    requireRightVolume(head);
    if (head != null && !takeOver) {
      requireWriter(head);
    }
  }

  /** Afterwards the volume has a note of the replica. */
  Fence enter(boolean takeOver) {
    Head head = read(takeOver);
    requireRightVolume(head);
    if (head == null) {
      List<Long> known = holdings.idsAt(store.url());
      long id = known.isEmpty() ? randomId() : known.get(0);
      Note old = holdings.note(id);
      // With the same token, an earlier attempt that is applied late does no harm.
      Writer writer = enrol(id, old == null ? randomId() : old.token(), null);
      return Fence.create(store, new Head(id, 0, writer, 0, takeOver, null, null));
    }
    Fence fence = new Fence(store, head);
    Note note = holdings.note(head.replicaId());
    Note.Mark base = note == null ? null : note.given(head.published()).base();
    if (!takeOver) {
      requireWriter(head);
    } else if (note == null || objection(head) != null) {
      return seize(head.replicaId(), base);
    } else if (head.draft() == null) {
      // The writer itself asks, so it has reason to doubt what it sent.
      fence.put(head);
      holdings.put(head.replicaId(), note.with(base == null ? null : base.withoutStill(), null));
    }
    return fence;
  }

  private Fence seize(long replicaId, Note.@Nullable Mark base) {
    Writer writer = enrol(replicaId, randomId(), base);
    Fence fence = Fence.seize(store, replicaId, writer);
    Published published = fence.head().published();
    if (published != null && (base == null || base.stateId() != published.state().id())) {
      // Otherwise a transfer that is cut would find a state that it does not know.
      Note.Mark adopted = new Note.Mark(published.state().id(), Note.Mark.NO_STILL);
      holdings.put(replicaId, new Note(store.url(), writer.token(), adopted, origin.hardware()));
    }
    return fence;
  }

  private Writer enrol(long replicaId, long token, Note.@Nullable Mark base) {
    holdings.idsAt(store.url()).stream().filter(id -> id != replicaId).forEach(holdings::drop);
    holdings.put(replicaId, new Note(store.url(), token, base, origin.hardware()));
    return new Writer(fileSystem, origin.volume(), token, place);
  }

  /** A take-over counts a damaged head as none. */
  private @Nullable Head read(boolean takeOver) {
    try {
      return Head.read(store);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
      if (!takeOver) {
        throw new FxfsException(e.code(), e.getMessage() + WAY_OUT, e);
      }
      return null;
    }
  }

  /**
   * Not even a take-over passes this. Whoever forgets to name the volume gets the default one,
   * which in a restored file system is empty.
   */
  private void requireRightVolume(@Nullable Head head) {
    if (head == null || holdings.note(head.replicaId()) != null) {
      return;
    }
    for (Volume other : origin.engine().volumes().all()) {
      if (new Holdings(origin.engine().source(other.name())).note(head.replicaId()) != null) {
        throw new FxfsException(
            ErrorCode.NOT_PERMITTED,
            "%s: this is the replica of the volume %s, not of %s; add --volume %2$s, and --stop if you mean to part them"
                .formatted(store.url(), Printable.of(other.name()), Printable.of(origin.volume())));
      }
    }
  }

  private void requireWriter(Head head) {
    String objection = objection(head);
    if (objection != null) {
      throw new FxfsException(
          ErrorCode.NOT_PERMITTED,
          store.url() + ": the replica " + objection + OR_RESTORE + WAY_OUT);
    }
  }

  private @Nullable String objection(Head head) {
    Writer writer = head.writer();
    Note note = holdings.note(head.replicaId());
    if (!writer.fileSystem().equals(fileSystem)) {
      return (note == null ? "belongs to " : "now belongs to ") + writer;
    }
    boolean enrolled = note != null && note.token() == writer.token();
    if (!enrolled && !writer.volume().equals(origin.volume())) {
      return "belongs to " + writer;
    }
    if (writer.place() != place) {
      return "belongs to another copy of this image, or the image has been moved";
    }
    if (note != null && note.isForeignTo(origin.hardware())) {
      return "was sent from other hardware: this machine is a clone, or the disk has been moved";
    }
    if (note == null
        || !enrolled
        || (head.published() != null && note.given(head.published()).base() == null)) {
      return "holds a state that this volume does not remember sending, as after --stop, after a"
          + " repair that lost data, or if one of them is an older copy";
    }
    return null;
  }
}
