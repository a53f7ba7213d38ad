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

/** Decides whether a volume may write a replica, and registers it on creation or take-over. */
final class WriterAdmission {
  private static final String OR_TAKE_OVER = "; use another name, or --take-over to overwrite it";
  private static final String OR_RESTORE = "; 'fxfs restore' fetches what it has";

  private final SourceVolume origin;
  private final KvStore store;
  private final ReplicaNotes notes;
  private final UUID fileSystem;
  private final long place;

  WriterAdmission(SourceVolume origin, KvStore store, ReplicaNotes notes) {
    this.origin = origin;
    this.store = store;
    this.notes = notes;
    fileSystem = origin.engine().info().uuid();
    byte[] where = origin.place().getBytes(UTF_8);
    place = Checksums.xxh3(where, 0, where.length);
  }

  /** For ids that two copies of one image must not share. */
  static long randomId() {
    return new SecureRandom().nextLong();
  }

  /** Throws if {@link #admit} would refuse, and writes nothing. */
  void check(boolean takeOver) {
    Head head = read(takeOver);
    requireRightVolume(head);
    if (head != null && !takeOver) {
      requireWriter(head);
    }
  }

  /** Afterwards the volume has a note of the replica. */
  FencedWriter admit(boolean takeOver) {
    Head head = read(takeOver);
    requireRightVolume(head);
    if (head == null) {
      List<Long> known = notes.idsAt(store.url());
      long id = known.isEmpty() ? randomId() : known.get(0);
      Note old = notes.note(id);
      // With the same token, an earlier attempt that is applied late does no harm.
      WriterId writer = register(id, old == null ? randomId() : old.token(), null);
      return FencedWriter.create(store, new Head(false, id, 0, writer, 0, takeOver, null, null));
    }
    FencedWriter fence = new FencedWriter(store, head);
    Note note = notes.note(head.replicaId());
    Note.Mark base = note == null ? null : note.resolve(head.published()).base();
    if (!takeOver) {
      requireWriter(head);
    } else if (note == null || refusalReason(head) != null) {
      return takeOver(head.replicaId(), base);
    } else if (head.draft() == null) {
      // A take-over by the current writer asks for everything to be sent again.
      fence.put(head);
      notes.put(head.replicaId(), note.with(base == null ? null : base.withoutSnapshot(), null));
    }
    return fence;
  }

  private FencedWriter takeOver(long replicaId, Note.@Nullable Mark base) {
    WriterId writer = register(replicaId, randomId(), base);
    FencedWriter fence = FencedWriter.takeOver(store, replicaId, writer);
    PublishedState published = fence.head().published();
    if (published != null && (base == null || base.stateId() != published.state().id())) {
      // Otherwise a transfer that resumes after an interruption would find an unknown state.
      Note.Mark adopted = new Note.Mark(published.state().id(), Note.Mark.NO_SNAPSHOT);
      notes.put(replicaId, new Note(store.url(), writer.token(), adopted, origin.hardware()));
    }
    return fence;
  }

  private WriterId register(long replicaId, long token, Note.@Nullable Mark base) {
    notes.idsAt(store.url()).stream().filter(id -> id != replicaId).forEach(notes::drop);
    notes.put(replicaId, new Note(store.url(), token, base, origin.hardware()));
    return new WriterId(fileSystem, origin.volume(), token, place);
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
        throw new FxfsException(e.code(), e.getMessage() + OR_TAKE_OVER, e);
      }
      return null;
    }
  }

  /**
   * Refuses another volume's replica, even on a take-over. A user who forgets to name the volume
   * gets the default one, which in a restored file system is empty.
   */
  private void requireRightVolume(@Nullable Head head) {
    if (head == null || notes.note(head.replicaId()) != null) {
      return;
    }
    for (Volume other : origin.engine().volumes().all()) {
      if (new ReplicaNotes(origin.engine().source(other.name())).note(head.replicaId()) != null) {
        throw new FxfsException(
            ErrorCode.NOT_PERMITTED,
            "%s: this is the replica of the volume %s, not of %s; add --volume %2$s, and --stop if you mean to part them"
                .formatted(store.url(), Printable.of(other.name()), Printable.of(origin.volume())));
      }
    }
  }

  private void requireWriter(Head head) {
    String reason = refusalReason(head);
    if (reason != null) {
      throw new FxfsException(
          ErrorCode.NOT_PERMITTED,
          store.url() + ": the replica " + reason + OR_RESTORE + OR_TAKE_OVER);
    }
  }

  private @Nullable String refusalReason(Head head) {
    WriterId writer = head.writer();
    Note note = notes.note(head.replicaId());
    if (!writer.fileSystem().equals(fileSystem)) {
      return (note == null ? "belongs to " : "now belongs to ") + writer;
    }
    boolean registered = note != null && note.token() == writer.token();
    if (!registered && !writer.volume().equals(origin.volume())) {
      return "belongs to " + writer;
    }
    if (writer.place() != place) {
      return "belongs to another copy of this image, or the image has been moved";
    }
    if (note != null && note.isFromOtherHardware(origin.hardware())) {
      return "was sent from other hardware: this machine is a clone, or the disk has been moved";
    }
    if (note == null
        || !registered
        || (head.published() != null && note.resolve(head.published()).base() == null)) {
      return "holds a state that this volume does not remember sending, as after --stop, after a"
          + " repair that lost data, or if one of them is an older copy";
    }
    return null;
  }
}
