package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.LayerDescriptor;
import dev.fxfs.internal.store.format.ObjectRecord;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.function.LongUnaryOperator;
import java.util.stream.LongStream;

/** Where a layer's bytes and parity lie, as its store's records said at one moment. */
public final class StoredLayer {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final BlockDevice device;
  private final ObjectRecord record;
  private final List<Extent> extents;
  private final RawFile file;

  public StoredLayer(BlockDevice device, ObjectRecord record, List<Extent> extents) {
    this.device = device;
    this.record = record;
    this.extents = extents;
    file = new RawFile(device, extents);
    if (record.size() > file.endBytes()) {
      throw FxfsException.corrupt("it is longer than its extents");
    }
  }

  public static StoredLayer find(BlockDevice device, RecordSource parent, long id) {
    ObjectRecord record = parent.findObject(id);
    if (record == null) {
      throw FxfsException.corrupt("its object is missing");
    }
    return new StoredLayer(device, record, parent.extentsOf(id));
  }

  public long sizeBytes() {
    return record.size();
  }

  /** Where it lies, with its parity. */
  public List<BlockRange> blocks() {
    return file.rangesFrom(0);
  }

  /** Whether it has parity against the loss of any one of these domains. */
  public boolean survivesLossOf(FailureDomains domains) {
    return record.metadata().device() == domains.regionBlocks();
  }

  /** Whether it has parity, and nothing after that. */
  public boolean lacksDescriptors() {
    LayerParity parity = LayerParity.of(record, extents);
    return parity != null && parity.endBlock() == record.blockCount();
  }

  /** Whether each block after the parity holds a descriptor of the layer with this id. */
  public boolean hasIntactDescriptors(long id) {
    LayerParity parity = LayerParity.of(record, extents);
    try {
      return parity == null
          || LongStream.range(parity.endBlock(), record.blockCount())
              .mapToObj(block -> LayerDescriptor.decode(file.readBlock(block)))
              .allMatch(descriptor -> descriptor != null && descriptor.layerId() == id);
    } catch (FxfsException unreadable) {
      return false;
    }
  }

  /** The device blocks of the parity that cannot be read, or does not match the file. */
  public List<Long> badParity() {
    LayerParity parity = LayerParity.of(record, extents);
    return parity == null
        ? List.of()
        : parity.mismatches(file).stream().map(file::deviceBlockOf).toList();
  }

  byte[] read(long offsetBytes, int length) {
    int skip = (int) (offsetBytes % BLOCK);
    ByteBuffer blocks =
        ByteBuffer.allocate((int) BlockDevice.blocksFor((long) skip + length) * BLOCK);
    file.read(offsetBytes - skip, blocks);
    return Arrays.copyOfRange(blocks.array(), skip, skip + length);
  }

  /**
   * Takes each domain of a range in turn for the damaged one, until {@code decode} accepts the
   * bytes that the parity gives for it. Throws {@code problem} if it accepts none.
   */
  <T> T recover(long offsetBytes, int length, Function<byte[], T> decode, FxfsException problem) {
    LayerParity parity = LayerParity.of(record, extents);
    if (parity == null || offsetBytes + length > record.size()) {
      throw problem;
    }
    long first = offsetBytes / BLOCK;
    long[] blocks = LongStream.range(first, BlockDevice.blocksFor(offsetBytes + length)).toArray();
    LongUnaryOperator domainOf = block -> parity.domains().startOf(file.deviceBlockOf(block));
    for (long suspect : LongStream.of(blocks).map(domainOf).distinct().toArray()) {
      try {
        ByteBuffer bytes = ByteBuffer.allocate(blocks.length * BLOCK);
        List<Long> damaged = new ArrayList<>();
        for (long block : blocks) {
          boolean suspected = domainOf.applyAsLong(block) == suspect;
          byte[] contents = suspected ? parity.reconstruct(file, block) : file.readBlock(block);
          if (suspected && !holds(block, contents)) {
            damaged.add(file.deviceBlockOf(block));
          }
          bytes.put(contents);
        }
        int skip = (int) (offsetBytes % BLOCK);
        T decoded = decode.apply(Arrays.copyOfRange(bytes.array(), skip, skip + length));
        if (device instanceof DamageListener listener) {
          damaged.forEach(listener::damaged);
          listener.recovered(problem);
        }
        return decoded;
      } catch (FxfsException wrongDomain) {
        wrongDomain.throwIfTooNew();
      }
    }
    throw problem;
  }

  private boolean holds(long block, byte[] contents) {
    try {
      return Arrays.equals(file.readBlock(block), contents);
    } catch (FxfsException unreadable) {
      return false;
    }
  }
}
