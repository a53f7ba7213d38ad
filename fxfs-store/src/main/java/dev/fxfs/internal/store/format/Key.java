package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.nio.charset.StandardCharsets;

/**
 * The key of a record in any tree: an object id, a kind, and what tells that kind's records apart.
 * Records about a whole tree are stored under the invalid object id 0.
 */
public sealed interface Key {
  /** The attribute that holds a file's contents. */
  long DATA_ATTRIBUTE = 0;

  byte[] encode();

  RecordKind kind();

  /** The key of a record about a whole tree. */
  sealed interface OfTree extends Key {
    @Override
    default RecordKind.OfTree kind() {
      // The kind's code follows the object id 0, which takes one byte.
      return RecordKind.OfTree.of(encode()[1] & 0xff);
    }
  }

  /** The key of one of an object's records. */
  sealed interface OfObject extends Key {
    @Override
    RecordKind.OfObject kind();
  }

  /** The tree's totals: a {@link TreeTotals}. */
  record Totals() implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.TOTALS).toArray();
    }
  }

  /** An object that is to be deleted: a {@link Marker}. */
  record Purge(long objectId) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.PURGE).ordered(objectId).toArray();
    }
  }

  /** An object that still has extents past its end: a {@link Marker}. */
  record Trim(long objectId) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.TRIM).ordered(objectId).toArray();
    }
  }

  /** A tree whose layer files are objects of this store: a {@link Manifest}. */
  record Child(long treeId) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.CHILD).ordered(treeId).toArray();
    }
  }

  /** In the root store, the child tree that is a volume: a {@link VolumeRecord}. */
  record Volume(long treeId) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.VOLUME).ordered(treeId).toArray();
    }
  }

  /** In the allocator's tree, the reference counts of one region: {@link RefCounts}. */
  record Region(long index) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.REGION).ordered(index).toArray();
    }
  }

  /** In the root store, the snapshot that closed an epoch of a volume: a {@link SnapshotRecord}. */
  record Snapshot(long volumeId, long epoch) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.SNAPSHOT).ordered(volumeId).ordered(epoch).toArray();
    }
  }

  /**
   * In the allocator's tree, the dead list: references that a volume has dropped and a snapshot
   * still needs. The value is a {@link CountAndBytes} of how many. The snapshots from epoch {@code
   * born} up to {@code died} hold them.
   */
  record Dead(long volumeId, long died, long born, BlockRange range) implements OfTree {
    /** Sorts before all that died in this epoch. */
    public static byte[] first(long volumeId, long died) {
      return start(RecordKind.OfTree.DEAD).ordered(volumeId).ordered(died).toArray();
    }

    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.DEAD)
          .ordered(volumeId)
          .ordered(died)
          .ordered(born)
          .ordered(range.start())
          .ordered(range.count())
          .toArray();
    }
  }

  /** In the root store, a {@link JobRecord} that frees space. Jobs run in order of id. */
  record Job(long id) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.JOB).ordered(id).toArray();
    }
  }

  /**
   * In a volume that has ever had a limit, the inodes and bytes of one scope: a {@link
   * CountAndBytes}.
   */
  record Charge(QuotaScope scope) implements OfTree {
    @Override
    public byte[] encode() {
      return scope.write(start(RecordKind.OfTree.CHARGE)).toArray();
    }
  }

  /** In a volume, what a user, a group or a project may use: a {@link Limit}. */
  record Quota(QuotaScope scope) implements OfTree {
    @Override
    public byte[] encode() {
      return scope.write(start(RecordKind.OfTree.QUOTA)).toArray();
    }
  }

  /**
   * In a volume, the blobs in one of its buckets: a {@link CountAndBytes} of their number and
   * sizes.
   */
  record Bucket(int number) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.BUCKET).u8(number).toArray();
    }
  }

  /** In a volume, what the objects in all its buckets are charged: a {@link CountAndBytes}. */
  record BlobCharge() implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.BLOB_CHARGE).toArray();
    }
  }

  /** In the root store, the state that a replica keeps about a volume: a {@link NoteValue}. */
  record Note(long volumeId, String owner) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.NOTE)
          .ordered(volumeId)
          .raw(owner.getBytes(StandardCharsets.UTF_8))
          .toArray();
    }
  }

  /** In a volume, a directory whose entries may not have its project yet: a {@link Marker}. */
  record PendingDirectory(long directoryId) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.PENDING_DIRECTORY).ordered(directoryId).toArray();
    }
  }

  /** In a volume, a {@link Marker} that projects are right, except below pending directories. */
  record ProjectsVerified() implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.PROJECTS_VERIFIED).toArray();
    }
  }

  /**
   * In the root store, a rollback that has begun to delete newer snapshots: a {@link Marker}. It
   * goes to the snapshot of {@code snapshotEpoch}.
   */
  record Rollback(long volumeId, long snapshotEpoch) implements OfTree {
    @Override
    public byte[] encode() {
      return start(RecordKind.OfTree.ROLLBACK).ordered(volumeId).ordered(snapshotEpoch).toArray();
    }
  }

  /** An object itself: an {@link ObjectRecord}. It sorts before the object's other records. */
  record Node(long objectId) implements OfObject {
    @Override
    public RecordKind.OfObject kind() {
      return RecordKind.OfObject.NODE;
    }

    /** The object's id if these bytes are a key of this kind, and otherwise 0. */
    public static long idIn(byte[] key) {
      boolean fits = key.length >= 3 && key.length <= Long.BYTES + 2 && key[0] == key.length - 2;
      return fits && key[key.length - 1] == RecordKind.OfObject.NODE.code()
          ? new ByteReader(key).ordered()
          : 0;
    }

    @Override
    public byte[] encode() {
      return start(objectId, kind()).toArray();
    }
  }

  /** The back reference from an object to an {@link Entry} that names it: a {@link Marker}. */
  record Link(long objectId, long directoryId, long nameHash) implements OfObject {
    public Entry entry() {
      return new Entry(directoryId, nameHash);
    }

    @Override
    public RecordKind.OfObject kind() {
      return RecordKind.OfObject.LINK;
    }

    @Override
    public byte[] encode() {
      return start(objectId, kind()).ordered(directoryId).u64(nameHash).toArray();
    }
  }

  /** The first block of an attribute, kept in the tree: {@link InlineData}. */
  record Inline(long objectId, long attribute) implements OfObject {
    @Override
    public RecordKind.OfObject kind() {
      return RecordKind.OfObject.INLINE;
    }

    @Override
    public byte[] encode() {
      return start(objectId, kind()).ordered(attribute).toArray();
    }
  }

  /** The extents of one aligned range of an attribute: {@link Chunks}. */
  record Chunk(long objectId, long attribute, long index) implements OfObject {
    @Override
    public RecordKind.OfObject kind() {
      return RecordKind.OfObject.CHUNK;
    }

    /** Whether these bytes begin as a key of this kind does. */
    public static boolean starts(byte[] bytes) {
      ByteReader in = new ByteReader(bytes);
      return in.ordered() != 0 && in.u8() == RecordKind.OfObject.CHUNK.code();
    }

    @Override
    public byte[] encode() {
      return start(objectId, kind()).ordered(attribute).ordered(index).toArray();
    }
  }

  /** A name in a directory: an {@link EntryRecord}. */
  record Entry(long directoryId, long nameHash) implements OfObject {
    @Override
    public RecordKind.OfObject kind() {
      return RecordKind.OfObject.ENTRY;
    }

    @Override
    public byte[] encode() {
      return start(directoryId, kind()).u64(nameHash).toArray();
    }
  }

  /** An extended attribute: an {@link XattrValue}. */
  record Xattr(long objectId, byte[] name) implements OfObject {
    @Override
    public RecordKind.OfObject kind() {
      return RecordKind.OfObject.XATTR;
    }

    /** Sorts after each of the object's extended attributes. */
    public static byte[] end(long objectId) {
      return new ByteWriter(16)
          .ordered(objectId)
          .u8(RecordKind.OfObject.XATTR.code() + 1)
          .toArray();
    }

    @Override
    public byte[] encode() {
      return start(objectId, kind()).raw(name).toArray();
    }
  }

  /** Writes to a file that wait for the rest of their block or unit: {@link GatheredData}. */
  record Gathered(long objectId) implements OfObject {
    @Override
    public RecordKind.OfObject kind() {
      return RecordKind.OfObject.GATHERED;
    }

    @Override
    public byte[] encode() {
      return start(objectId, kind()).toArray();
    }
  }

  static Key decode(byte[] bytes) {
    ByteReader in = new ByteReader(bytes);
    long objectId = in.ordered();
    int code = in.u8();
    Key key =
        objectId == 0
            ? RecordKind.OfTree.of(code).readKey(in)
            : RecordKind.OfObject.of(code).readKey(objectId, in);
    in.expectEnd();
    return key;
  }

  private static ByteWriter start(RecordKind.OfTree kind) {
    return start(0, kind);
  }

  private static ByteWriter start(long objectId, RecordKind kind) {
    return new ByteWriter(24).ordered(objectId).u8(kind.code());
  }
}
