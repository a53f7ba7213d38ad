package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.nio.charset.StandardCharsets;

/**
 * A snapshot. Its records are the layers of the manifest {@code treeId}.
 *
 * <pre>
 * | tag | tree id varint | sequence varint | last object id varint | time | name, sized, in UTF-8 |
 * </pre>
 *
 * @param sequence it holds the volume's mutations below this journal position, and no others
 * @param lastObjectId no object in it has a higher id
 */
public record SnapshotRecord(
    String name, long treeId, long sequence, long lastObjectId, Time time) {

  /** Below every position of the journal. A repair sets this, since it invalidates the sequence. */
  public static final long UNKNOWN_SEQUENCE = 0;

  public byte[] encode() {
    ByteWriter out = Tag.start(Tag.SNAPSHOT, false, 64);
    time.write(out.varint(treeId).varint(sequence).varint(lastObjectId), Time.EPOCH);
    return out.sized(name.getBytes(StandardCharsets.UTF_8)).toArray();
  }

  public static SnapshotRecord decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.SNAPSHOT, value);
    long treeId = in.varintUpTo(Long.MAX_VALUE);
    long sequence = in.varintUpTo(Long.MAX_VALUE);
    long lastObjectId = in.varintUpTo(Long.MAX_VALUE);
    Time time = Time.read(in, Time.EPOCH);
    String name = new String(in.sized(), StandardCharsets.UTF_8);
    in.expectEnd();
    return new SnapshotRecord(name, treeId, sequence, lastObjectId, time);
  }
}
