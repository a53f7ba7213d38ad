package dev.fxfs.internal.store.record;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import java.nio.charset.StandardCharsets;

/**
 * The key of a record in any tree: an object id, a kind, and what tells that kind's records apart.
 * Records about a whole tree stand under the invalid object id 0.
 */
public sealed interface Key {
  /** The attribute that holds a file's contents. */
  long DATA_ATTRIBUTE = 0;

  byte[] encode();

  /** The tree's totals: a {@link Usage}. */
  record Totals() implements Key {
    private static final int KIND = 1;

    @Override
    public byte[] encode() {
      return start(0, KIND).toArray();
    }
  }

  /** An object that is to be deleted: a {@link Marker}. */
  record Purge(long objectId) implements Key {
    private static final int KIND = 2;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(objectId).toArray();
    }
  }

  /** An object that still has extents past its end: a {@link Marker}. */
  record Trim(long objectId) implements Key {
    private static final int KIND = 3;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(objectId).toArray();
    }
  }

  /** A tree whose layer files are objects of this store: a {@link Manifest}. */
  record Child(long treeId) implements Key {
    private static final int KIND = 4;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(treeId).toArray();
    }
  }

  /** In the root store, the child tree that is a volume: a {@link VolumeRecord}. */
  record Volume(long treeId) implements Key {
    private static final int KIND = 5;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(treeId).toArray();
    }
  }

  /** In the allocator's tree, the reference counts of one region: {@link RefCounts}. */
  record Region(long index) implements Key {
    private static final int KIND = 6;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(index).toArray();
    }
  }

  /** In the root store, the snapshot that closed an epoch of a volume: a {@link SnapshotRecord}. */
  record Snapshot(long volumeId, long epoch) implements Key {
    private static final int KIND = 7;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(volumeId).ordered(epoch).toArray();
    }
  }

  /**
   * In the allocator's tree, references that a volume has dropped and a snapshot still needs: a
   * {@link Tally} of how many. The snapshots from {@code born} up to {@code died} hold them.
   */
  record Dead(long volumeId, long died, long born, BlockRange range) implements Key {
    private static final int KIND = 8;

    /** Sorts before all that died in this epoch. */
    public static byte[] first(long volumeId, long died) {
      return start(0, KIND).ordered(volumeId).ordered(died).toArray();
    }

    @Override
    public byte[] encode() {
      return start(0, KIND)
          .ordered(volumeId)
          .ordered(died)
          .ordered(born)
          .ordered(range.start())
          .ordered(range.count())
          .toArray();
    }
  }

  /** In the root store, space that is on its way back: a {@link JobRecord}. They run in order. */
  record Job(long id) implements Key {
    private static final int KIND = 9;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(id).toArray();
    }
  }

  /** In a volume that has ever had a limit, the inodes and bytes of one scope: a {@link Tally}. */
  record Charge(Scope scope) implements Key {
    private static final int KIND = 10;

    @Override
    public byte[] encode() {
      return scope.write(start(0, KIND)).toArray();
    }
  }

  /** In a volume, what a user, a group or a project may use: a {@link Limit}. */
  record Quota(Scope scope) implements Key {
    private static final int KIND = 11;

    @Override
    public byte[] encode() {
      return scope.write(start(0, KIND)).toArray();
    }
  }

  /** In a volume, the blobs in one of its buckets: a {@link Tally} of their number and sizes. */
  record Bucket(int number) implements Key {
    private static final int KIND = 12;

    @Override
    public byte[] encode() {
      return start(0, KIND).u8(number).toArray();
    }
  }

  /** In a volume, what the objects in all its buckets are charged: a {@link Tally}. */
  record BlobCharge() implements Key {
    private static final int KIND = 13;

    @Override
    public byte[] encode() {
      return start(0, KIND).toArray();
    }
  }

  /** In the root store, what one who copies a volume remembers: a {@link NoteValue}. */
  record Note(long volumeId, String owner) implements Key {
    private static final int KIND = 14;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(volumeId).raw(owner.getBytes(StandardCharsets.UTF_8)).toArray();
    }
  }

  /** In a volume, a directory whose entries may not have its project yet: a {@link Marker}. */
  record PendingDirectory(long directoryId) implements Key {
    private static final int KIND = 32;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(directoryId).toArray();
    }
  }

  /** In a volume, says that every project is right but below pending ones: a {@link Marker}. */
  record ProjectsVerified() implements Key {
    private static final int KIND = 33;

    @Override
    public byte[] encode() {
      return start(0, KIND).toArray();
    }
  }

  /**
   * In the root store, a rollback that has begun to delete newer snapshots: a {@link Marker}. It
   * goes to the snapshot of {@code snapshotEpoch}.
   */
  record Rollback(long volumeId, long snapshotEpoch) implements Key {
    private static final int KIND = 34;

    @Override
    public byte[] encode() {
      return start(0, KIND).ordered(volumeId).ordered(snapshotEpoch).toArray();
    }
  }

  /** An object itself: an {@link ObjectRecord}. It sorts before the object's other records. */
  record Node(long objectId) implements Key {
    private static final int KIND = 16;

    /** The object's id if these bytes are a key of this kind, and otherwise 0. */
    public static long idIn(byte[] key) {
      boolean fits = key.length >= 3 && key.length <= Long.BYTES + 2 && key[0] == key.length - 2;
      return fits && key[key.length - 1] == KIND ? new ByteReader(key).ordered() : 0;
    }

    @Override
    public byte[] encode() {
      return start(objectId, KIND).toArray();
    }
  }

  /** The way back from an object to an {@link Entry} that names it: a {@link Marker}. */
  record Link(long objectId, long directoryId, long nameHash) implements Key {
    private static final int KIND = 17;

    @Override
    public byte[] encode() {
      return start(objectId, KIND).ordered(directoryId).u64(nameHash).toArray();
    }
  }

  /** The first block of an attribute, kept in the tree: {@link InlineData}. */
  record Inline(long objectId, long attribute) implements Key {
    private static final int KIND = 18;

    @Override
    public byte[] encode() {
      return start(objectId, KIND).ordered(attribute).toArray();
    }
  }

  /** The extents of one aligned stretch of an attribute: {@link Chunks}. */
  record Chunk(long objectId, long attribute, long index) implements Key {
    private static final int KIND = 19;

    /** Whether these bytes begin as a key of this kind does. */
    public static boolean starts(byte[] bytes) {
      ByteReader in = new ByteReader(bytes);
      return in.ordered() != 0 && in.u8() == KIND;
    }

    @Override
    public byte[] encode() {
      return start(objectId, KIND).ordered(attribute).ordered(index).toArray();
    }
  }

  /** A name in a directory: an {@link EntryRecord}. */
  record Entry(long directoryId, long nameHash) implements Key {
    private static final int KIND = 20;

    @Override
    public byte[] encode() {
      return start(directoryId, KIND).u64(nameHash).toArray();
    }
  }

  /** An extended attribute: an {@link XattrValue}. */
  record Xattr(long objectId, byte[] name) implements Key {
    private static final int KIND = 21;

    /** Sorts after each of the object's extended attributes. */
    public static byte[] end(long objectId) {
      return start(objectId, KIND + 1).toArray();
    }

    @Override
    public byte[] encode() {
      return start(objectId, KIND).raw(name).toArray();
    }
  }

  /** Writes to a file that wait for the rest of their block or unit: {@link GatheredData}. */
  record Gathered(long objectId) implements Key {
    private static final int KIND = 22;

    @Override
    public byte[] encode() {
      return start(objectId, KIND).toArray();
    }
  }

  static Key decode(byte[] bytes) {
    ByteReader in = new ByteReader(bytes);
    long objectId = in.ordered();
    int kind = in.u8();
    Key key = objectId == 0 ? decodeTreeKey(kind, in) : decodeObjectKey(objectId, kind, in);
    in.expectEnd();
    return key;
  }

  private static Key decodeTreeKey(int kind, ByteReader in) {
    return switch (kind) {
      case Totals.KIND -> new Totals();
      case Purge.KIND -> new Purge(in.ordered());
      case Trim.KIND -> new Trim(in.ordered());
      case Child.KIND -> new Child(in.ordered());
      case Volume.KIND -> new Volume(in.ordered());
      case Snapshot.KIND -> new Snapshot(in.ordered(), in.ordered());
      case Dead.KIND -> new Dead(in.ordered(), in.ordered(), in.ordered(), range(in));
      case Job.KIND -> new Job(in.ordered());
      case Charge.KIND -> new Charge(Scope.read(in));
      case Quota.KIND -> new Quota(Scope.read(in));
      case Bucket.KIND -> new Bucket(in.u8());
      case BlobCharge.KIND -> new BlobCharge();
      case PendingDirectory.KIND -> new PendingDirectory(in.ordered());
      case ProjectsVerified.KIND -> new ProjectsVerified();
      case Rollback.KIND -> new Rollback(in.ordered(), in.ordered());
      case Note.KIND ->
          new Note(in.ordered(), new String(in.raw(in.remaining()), StandardCharsets.UTF_8));
      case Region.KIND -> new Region(index(in, RefCounts.REGION_BLOCKS));
      default -> throw FxfsException.corrupt("a key has the unknown kind " + kind);
    };
  }

  private static Key decodeObjectKey(long objectId, int kind, ByteReader in) {
    return switch (kind) {
      case Node.KIND -> new Node(objectId);
      case Link.KIND -> new Link(objectId, in.ordered(), in.u64());
      case Inline.KIND -> new Inline(objectId, in.ordered());
      case Chunk.KIND -> new Chunk(objectId, in.ordered(), index(in, Chunks.CHUNK_BLOCKS));
      case Gathered.KIND -> new Gathered(objectId);
      case Entry.KIND -> new Entry(objectId, in.u64());
      case Xattr.KIND -> new Xattr(objectId, in.raw(in.remaining()));
      default -> throw FxfsException.corrupt("a key has the unknown kind " + kind);
    };
  }

  private static BlockRange range(ByteReader in) {
    BlockRange range = new BlockRange(index(in, 1), in.ordered());
    if (range.count() < 1 || range.count() > Chunks.CHUNK_BLOCKS) {
      throw FxfsException.corrupt("a key has an impossible count of blocks");
    }
    return range;
  }

  private static long index(ByteReader in, int blocksEach) {
    long index = in.ordered();
    if (index < 0 || index >= BlockRange.MAX_BLOCKS / blocksEach) {
      throw FxfsException.corrupt("a key lies past the largest offset");
    }
    return index;
  }

  private static ByteWriter start(long objectId, int kind) {
    return new ByteWriter(24).ordered(objectId).u8(kind);
  }
}
