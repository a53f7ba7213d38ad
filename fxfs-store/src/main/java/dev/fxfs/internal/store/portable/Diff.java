package dev.fxfs.internal.store.portable;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.store.volume.Volumes;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The paths in which two states of a volume differ. A moved directory is removed and added, without
 * what is in it. Access and change times do not count, nor does a directory's list of entries.
 */
public final class Diff {
  /** What happened to a path. */
  public enum Kind {
    ADDED,
    CHANGED,
    REMOVED
  }

  /** One path, from the volume's root. */
  public record Line(Kind kind, byte[] path, ObjectKind type) {}

  private static final int CHUNK_BYTES = Chunks.CHUNK_BLOCKS * BlockDevice.BLOCK_BYTES;

  private final Volume before;
  private final Volume after;
  private final Consumer<Line> lines;
  private long lastChangedId;

  private Diff(Volume before, Volume after, Consumer<Line> lines) {
    this.before = before;
    this.after = after;
    this.lines = lines;
  }

  /**
   * Compares two snapshots in either order, or one with the volume if {@code to} is null. Says
   * whether blobs, which have no paths, may differ too.
   */
  @CanIgnoreReturnValue
  public static boolean between(
      Volumes volumes,
      String volume,
      String from,
      @Nullable String to,
      byte @Nullable [] passphrase,
      Consumer<Line> lines) {
    try (VolumeLease first = volumes.useUnlocked(volume, from, passphrase);
        VolumeLease second = volumes.useUnlocked(volume, to, null)) {
      VolumeSnapshot start = volumes.get(volume).snapshot(from);
      VolumeSnapshot end = to == null ? null : volumes.get(volume).snapshot(to);
      if (end != null && end.epoch() < start.epoch()) {
        return new Diff(second.volume(), first.volume(), line -> lines.accept(reversed(line)))
            .run(end);
      }
      return new Diff(first.volume(), second.volume(), lines).run(start);
    }
  }

  private static Line reversed(Line line) {
    Kind kind =
        switch (line.kind) {
          case ADDED -> Kind.REMOVED;
          case CHANGED -> Kind.CHANGED;
          case REMOVED -> Kind.ADDED;
        };
    return new Line(kind, line.path, line.type);
  }

  private boolean run(VolumeSnapshot snapshot) {
    Changes.since(snapshot, before.tree(), after.tree(), this::take);
    return new Blobs(after).mayDifferFrom(new Blobs(before), snapshot);
  }

  private void take(Changes.Change change) {
    if (!(change.key() instanceof Key.OfObject key)) {
      return;
    }
    byte[] old = change.before();
    byte[] value = change.after();
    long objectId = new ByteReader(key.encode()).ordered();
    switch (key.kind()) {
      case ENTRY -> takeEntry((Key.Entry) key, old, value);
      case LINK -> {}
      case XATTR -> changed(objectId);
      case NODE -> {
        if (old != null
            && value != null
            && differ(ObjectRecord.decode(old), ObjectRecord.decode(value))) {
          changed(objectId);
        }
      }
      case INLINE, CHUNK, GATHERED -> {
        if (objectId != lastChangedId && !hasSameBytes(objectId, key)) {
          changed(objectId);
        }
      }
    }
  }

  private void takeEntry(Key.Entry entry, byte @Nullable [] old, byte @Nullable [] value) {
    if (old != null && value != null && (hasMoved(old, after) || hasMoved(value, before))) {
      // "Changed" would hide that every path below it now names another object.
      report(Kind.REMOVED, before, entry);
      report(Kind.ADDED, after, entry);
    } else {
      Kind kind = value == null ? Kind.REMOVED : old == null ? Kind.ADDED : Kind.CHANGED;
      report(kind, value == null ? before : after, entry);
    }
  }

  /**
   * Compares contents, since data gets new records even if it only moves, as gathered data does.
   */
  private boolean hasSameBytes(long objectId, Key key) {
    ObjectRecord old = before.tree().findObject(objectId);
    ObjectRecord now = after.tree().findObject(objectId);
    if (old == null || now == null) {
      return false;
    }
    if (key instanceof Key.Gathered) {
      return Stream.of(old.gathered(), now.gathered())
          .allMatch(
              range -> range == null || hasSameBytes(objectId, range.start(), range.length()));
    }
    return key instanceof Key.Chunk chunk
        ? hasSameBytes(objectId, chunk.index() * CHUNK_BYTES, CHUNK_BYTES)
        : hasSameBytes(objectId, 0, InlineData.MAX_BYTES);
  }

  private boolean hasSameBytes(long objectId, long offset, int length) {
    try {
      return read(before, objectId, offset, length).equals(read(after, objectId, offset, length));
    } catch (FxfsException unreadable) {
      return false;
    }
  }

  private static ByteBuffer read(Volume volume, long objectId, long offset, int length) {
    return volume
        .transactions()
        .call(
            transaction -> {
              transaction.lock(volume.tree(), objectId, false);
              ObjectRecord record = volume.objects().get(transaction, objectId);
              ByteBuffer bytes =
                  ByteBuffer.allocate((int) Math.max(0, Math.min(length, record.size() - offset)));
              volume.contents().read(transaction, objectId, record, offset, bytes);
              return bytes;
            });
  }

  /** Whether an entry of one state names a directory that the other state has elsewhere. */
  private static boolean hasMoved(byte[] entry, Volume other) {
    ObjectRecord record = other.tree().findObject(EntryRecord.decode(entry).child());
    return record != null && record.kind() == ObjectKind.DIRECTORY && record.metadata().links() > 0;
  }

  private static boolean differ(ObjectRecord old, ObjectRecord record) {
    Metadata a = old.metadata();
    Metadata b = record.metadata();
    return a.permissions() != b.permissions()
        || a.uid() != b.uid()
        || a.gid() != b.gid()
        || (record.kind() != ObjectKind.DIRECTORY
            && (old.size() != record.size() || !a.modify().equals(b.modify())));
  }

  /** Reports each name that the object has in both states, unless it was just reported. */
  private void changed(long objectId) {
    if (objectId == lastChangedId) {
      return;
    }
    lastChangedId = objectId;
    if (objectId == WellKnown.ROOT_DIRECTORY) {
      lines.accept(new Line(Kind.CHANGED, new byte[] {'/'}, ObjectKind.DIRECTORY));
    }
    byte[] from = new Key.Link(objectId, 0, 0).encode();
    try (Cursor links = before.tree().scan(from, new Key.Link(objectId, -1, -1).encode())) {
      for (Item item = links.next(); item != null; item = links.next()) {
        if (after.tree().get(item.key()) != null) {
          report(Kind.CHANGED, after, ((Key.Link) Key.decode(item.key())).entry());
        }
      }
    }
  }

  private void report(Kind kind, Volume volume, Key.Entry key) {
    byte[] value = volume.tree().get(key.encode());
    if (value == null) {
      // The volume is in use, and the name has just gone.
      return;
    }
    EntryRecord entry = EntryRecord.decode(value);
    byte[] name = volume.encryption().decryptName(key.directoryId(), entry.name());
    byte[] directory = volume.pathOf(key.directoryId());
    if (directory == null) {
      directory = ("(inode " + key.directoryId() + ")").getBytes(StandardCharsets.UTF_8);
    }
    ByteWriter path =
        new ByteWriter(64).raw(directory, 0, directory.length == 1 ? 0 : directory.length);
    lines.accept(new Line(kind, path.u8('/').raw(name).toArray(), entry.kind()));
  }
}
