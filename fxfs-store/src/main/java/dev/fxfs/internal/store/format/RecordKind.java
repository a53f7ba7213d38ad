package dev.fxfs.internal.store.format;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import java.nio.charset.StandardCharsets;

/**
 * The one table of the kinds of record: each one's code in its key, the trees that hold it, and how
 * its key and value are decoded. Code that treats every kind switches over these enums without a
 * default, so the compiler names what a new kind still lacks.
 */
public sealed interface RecordKind {
  /** The trees in which records of a kind belong. */
  enum Holder {
    ANY_STORE,
    PARENT_STORE,
    ROOT_STORE,
    ALLOCATOR,
    VOLUME,
    VOLUME_OR_BUCKET
  }

  int code();

  Holder holder();

  /** Whether such records are part of a volume's portable form. */
  boolean isPortable();

  /** Decodes the value of a key of this kind, or fails with CORRUPT. A marker gives its key. */
  @CanIgnoreReturnValue
  Object decodeValue(Key key, byte[] value);

  /** Records about a whole tree. */
  enum OfTree implements RecordKind {
    TOTALS(1, Holder.ANY_STORE),
    PURGE(2, Holder.ANY_STORE),
    TRIM(3, Holder.ANY_STORE),
    CHILD(4, Holder.PARENT_STORE),
    VOLUME(5, Holder.ROOT_STORE),
    REGION(6, Holder.ALLOCATOR),
    SNAPSHOT(7, Holder.ROOT_STORE),
    DEAD(8, Holder.ALLOCATOR),
    JOB(9, Holder.ROOT_STORE),
    CHARGE(10, Holder.VOLUME),
    QUOTA(11, Holder.VOLUME),
    BUCKET(12, Holder.VOLUME),
    BLOB_CHARGE(13, Holder.VOLUME),
    NOTE(14, Holder.ROOT_STORE),
    PENDING_DIRECTORY(32, Holder.VOLUME),
    PROJECTS_VERIFIED(33, Holder.VOLUME),
    ROLLBACK(34, Holder.ROOT_STORE);

    private static final OfTree[] ALL = values();

    private final int code;
    private final Holder holder;

    OfTree(int code, Holder holder) {
      this.code = code;
      this.holder = holder;
    }

    @Override
    public int code() {
      return code;
    }

    @Override
    public Holder holder() {
      return holder;
    }

    @Override
    public boolean isPortable() {
      return switch (this) {
        case TOTALS, PURGE, TRIM, CHARGE, QUOTA, BUCKET, BLOB_CHARGE -> true;
        case CHILD, VOLUME, REGION, SNAPSHOT, DEAD, JOB, NOTE, ROLLBACK -> false;
        // Without these, the volume that is loaded checks all its projects.
        case PENDING_DIRECTORY, PROJECTS_VERIFIED -> false;
      };
    }

    @Override
    public Object decodeValue(Key key, byte[] value) {
      return switch (this) {
        case TOTALS -> TreeTotals.decode(value);
        case CHILD -> Manifest.decode(value);
        case VOLUME -> VolumeRecord.decode(value);
        case REGION -> RefCounts.decode(((Key.Region) key).index(), value);
        case SNAPSHOT -> SnapshotRecord.decode(value);
        case JOB -> JobRecord.decode(value);
        case QUOTA -> Limit.decode(value);
        case NOTE -> NoteValue.decode(value);
        case DEAD, CHARGE, BUCKET, BLOB_CHARGE -> CountAndBytes.decode(value);
        case PURGE, TRIM, PENDING_DIRECTORY, PROJECTS_VERIFIED, ROLLBACK -> marker(key, value);
      };
    }

    static OfTree of(int code) {
      return find(ALL, code);
    }

    Key readKey(ByteReader in) {
      return switch (this) {
        case TOTALS -> new Key.Totals();
        case PURGE -> new Key.Purge(in.ordered());
        case TRIM -> new Key.Trim(in.ordered());
        case CHILD -> new Key.Child(in.ordered());
        case VOLUME -> new Key.Volume(in.ordered());
        case REGION -> new Key.Region(index(in, RefCounts.REGION_BLOCKS));
        case SNAPSHOT -> new Key.Snapshot(in.ordered(), in.ordered());
        case DEAD -> new Key.Dead(in.ordered(), in.ordered(), in.ordered(), range(in));
        case JOB -> new Key.Job(in.ordered());
        case CHARGE -> new Key.Charge(QuotaScope.read(in));
        case QUOTA -> new Key.Quota(QuotaScope.read(in));
        case BUCKET -> new Key.Bucket(in.u8());
        case BLOB_CHARGE -> new Key.BlobCharge();
        case NOTE ->
            new Key.Note(in.ordered(), new String(in.raw(in.remaining()), StandardCharsets.UTF_8));
        case PENDING_DIRECTORY -> new Key.PendingDirectory(in.ordered());
        case PROJECTS_VERIFIED -> new Key.ProjectsVerified();
        case ROLLBACK -> new Key.Rollback(in.ordered(), in.ordered());
      };
    }
  }

  /** The records of one object, in the order of their keys. */
  enum OfObject implements RecordKind {
    NODE(16, Holder.ANY_STORE),
    LINK(17, Holder.VOLUME_OR_BUCKET),
    INLINE(18, Holder.VOLUME_OR_BUCKET),
    CHUNK(19, Holder.ANY_STORE),
    ENTRY(20, Holder.VOLUME_OR_BUCKET),
    XATTR(21, Holder.VOLUME_OR_BUCKET),
    GATHERED(22, Holder.VOLUME_OR_BUCKET);

    private static final OfObject[] ALL = values();

    private final int code;
    private final Holder holder;

    OfObject(int code, Holder holder) {
      this.code = code;
      this.holder = holder;
    }

    @Override
    public int code() {
      return code;
    }

    @Override
    public Holder holder() {
      return holder;
    }

    @Override
    public boolean isPortable() {
      return true;
    }

    @Override
    public Object decodeValue(Key key, byte[] value) {
      return switch (this) {
        case NODE -> ObjectRecord.decode(value);
        case LINK -> marker(key, value);
        case INLINE -> InlineData.decode(value);
        case CHUNK -> Chunks.decode(((Key.Chunk) key).index(), value);
        case ENTRY -> EntryRecord.decode(value);
        case XATTR -> XattrValue.decode(value);
        case GATHERED -> GatheredData.decode(value);
      };
    }

    static OfObject of(int code) {
      return find(ALL, code);
    }

    Key readKey(long objectId, ByteReader in) {
      return switch (this) {
        case NODE -> new Key.Node(objectId);
        case LINK -> new Key.Link(objectId, in.ordered(), in.u64());
        case INLINE -> new Key.Inline(objectId, in.ordered());
        case CHUNK -> new Key.Chunk(objectId, in.ordered(), index(in, Chunks.CHUNK_BLOCKS));
        case ENTRY -> new Key.Entry(objectId, in.u64());
        case XATTR -> new Key.Xattr(objectId, in.raw(in.remaining()));
        case GATHERED -> new Key.Gathered(objectId);
      };
    }
  }

  private static <T extends RecordKind> T find(T[] kinds, int code) {
    for (T kind : kinds) {
      if (kind.code() == code) {
        return kind;
      }
    }
    throw FxfsException.corrupt("a key has the unknown kind " + code);
  }

  private static Key marker(Key key, byte[] value) {
    Marker.verify(value);
    return key;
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
}
