package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A block that says what a layer is and where it lies, so that a scan of the device can find the
 * layer without a superblock or a parent store. Only fsck's rescue depends on it.
 *
 * <pre>
 * | its own block varint | identity | format time varint | tree varint | layer varint |
 * | highest sequence varint | position varint | replay from varint | mutation... |
 * </pre>
 *
 * @param block where it was written. In an image that is stored as a file, it lies elsewhere
 * @param treeId a tree whose manifest listed the layer
 * @param maxSequence the layer's, which tells it from a later layer in the same blocks
 * @param position the journal's end when {@code records} were read
 * @param replayFrom every mutation below this position was in a layer then
 * @param records of the parent store: the layer's object, and those that describe its tree
 */
public record LayerDescriptor(
    long block,
    Identity identity,
    long formatTime,
    long treeId,
    long layerId,
    long maxSequence,
    long position,
    long replayFrom,
    List<Mutation> records) {
  /** "FxfsDsc" and a line feed. Version 2 says that the file system has the feature for zstd. */
  private static final Frame FRAME = new Frame("a layer's descriptor", 0x4678_6673_4473_630aL, 2);

  private static final Frame WITHOUT_ZSTD = new Frame(FRAME.what(), FRAME.magic(), 1);

  /** What a block has left for records when all other fields are at their longest. */
  private static final int RECORD_BYTES = BlockDevice.BLOCK_BYTES - 512;

  /** Divides records among descriptors. One that is too long for a block is left out. */
  public static List<List<Mutation>> divide(List<Mutation> records) {
    List<List<Mutation>> parts = new ArrayList<>();
    int room = 0;
    for (Mutation record : records) {
      int bytes = Mutation.encodeAll(List.of(record)).length;
      if (bytes <= RECORD_BYTES) {
        if (bytes > room) {
          parts.add(new ArrayList<>());
          room = RECORD_BYTES;
        }
        parts.get(parts.size() - 1).add(record);
        room -= bytes;
      }
    }
    return parts;
  }

  public byte[] encode() {
    ByteWriter out = new ByteWriter(BlockDevice.BLOCK_BYTES).varint(block);
    identity.write(out);
    out.varint(formatTime).varint(treeId).varint(layerId).varint(maxSequence);
    out.varint(position).varint(replayFrom).raw(Mutation.encodeAll(records));
    Frame frame = identity.mayHoldZstd() ? FRAME : WITHOUT_ZSTD;
    return Arrays.copyOf(frame.wrap(out.toArray()), BlockDevice.BLOCK_BYTES);
  }

  /**
   * The refusal of a descriptor that a later release wrote to this block, or null. Every version
   * starts with its own block.
   */
  public static @Nullable FxfsException refusalOf(byte[] bytes, long block) {
    try {
      if (FRAME.starts(bytes)
          && new ByteReader(bytes, Frame.HEADER_BYTES, bytes.length).varint() == block) {
        FRAME.unwrap(bytes);
      }
      return null;
    } catch (FxfsException e) {
      return e.code() == ErrorCode.TOO_NEW ? e : null;
    }
  }

  /** Null unless the block holds an intact descriptor that this release can read. */
  public static @Nullable LayerDescriptor decode(byte[] bytes) {
    if (!FRAME.starts(bytes)) {
      return null;
    }
    try {
      ByteReader in = FRAME.unwrap(bytes);
      return new LayerDescriptor(
          in.varint(),
          Identity.read(in, Frame.versionOf(bytes) == FRAME.version()),
          in.varint(),
          in.varint(),
          in.varint(),
          in.varint(),
          in.varintUpTo(Long.MAX_VALUE / 2),
          in.varintUpTo(Long.MAX_VALUE / 2),
          Mutation.decodeAll(in.raw(in.remaining())));
    } catch (FxfsException e) {
      return null;
    }
  }
}
