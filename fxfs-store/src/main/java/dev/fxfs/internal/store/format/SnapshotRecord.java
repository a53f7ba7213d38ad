package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import java.nio.charset.StandardCharsets;

/**
 * A snapshot. Its records are the layers of the manifest {@code treeId}.
 *
 * <pre>
 * | tag | tree id varint | sequence varint | last object id varint | time | name, sized, in UTF-8 |
 * | unless the identity follows from those fields: identity 8 | received 1 |
 * </pre>
 *
 * @param sequence it holds the volume's mutations below this journal position, and no others
 * @param lastObjectId no object in it has a higher id
 * @param identity is the same in every copy of these contents, whatever their name
 * @param received whether it came from another file system
 */
public record SnapshotRecord(
    String name,
    long treeId,
    long sequence,
    long lastObjectId,
    Time time,
    long identity,
    boolean received) {
  /** Below every position of the journal. It says that sequences do not tell what has changed. */
  public static final long UNKNOWN_SEQUENCE = 0;

  /** A snapshot that is taken here. */
  public SnapshotRecord(String name, long treeId, long sequence, long lastObjectId, Time time) {
    this(name, treeId, sequence, lastObjectId, time, identityOf(treeId, sequence, time), false);
  }

  public SnapshotRecord withName(String newName) {
    return new SnapshotRecord(newName, treeId, sequence, lastObjectId, time, identity, received);
  }

  public SnapshotRecord withUnknownSequence() {
    return new SnapshotRecord(
        name, treeId, UNKNOWN_SEQUENCE, lastObjectId, time, identity, received);
  }

  /** For contents that no longer equal those of its copies. */
  public SnapshotRecord withNewIdentity() {
    long next = identityOf(treeId, identity, time);
    return new SnapshotRecord(name, treeId, sequence, lastObjectId, time, next, false);
  }

  public byte[] encode() {
    ByteWriter out = Tag.start(Tag.SNAPSHOT, false, 64);
    time.write(out.varint(treeId).varint(sequence).varint(lastObjectId), Time.EPOCH);
    out.sized(name.getBytes(StandardCharsets.UTF_8));
    if (received || identity != identityOf(treeId, sequence, time)) {
      out.u64(identity).u8(received ? 1 : 0);
    }
    return out.toArray();
  }

  public static SnapshotRecord decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.SNAPSHOT, value);
    long treeId = in.varintUpTo(Long.MAX_VALUE);
    long sequence = in.varintUpTo(Long.MAX_VALUE);
    long lastObjectId = in.varintUpTo(Long.MAX_VALUE);
    Time time = Time.read(in, Time.EPOCH);
    String name = new String(in.sized(), StandardCharsets.UTF_8);
    if (in.remaining() == 0) {
      return new SnapshotRecord(name, treeId, sequence, lastObjectId, time);
    }
    long identity = in.u64();
    boolean received = in.count(1) == 1;
    in.expectEnd();
    return new SnapshotRecord(name, treeId, sequence, lastObjectId, time, identity, received);
  }

  private static long identityOf(long treeId, long sequence, Time time) {
    ByteWriter out =
        new ByteWriter(32).u64(treeId).u64(sequence).u64(time.seconds()).u32(time.nanos());
    return Checksums.xxh3(out.array(), 0, out.length());
  }
}
