package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Superblocks;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * What can be said of one extent on its own: where it lies, when it was born, and what it holds.
 */
final class ExtentAudit {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final DataProbe probe;
  private final long deviceBlocks;
  private final boolean verifiesData;

  /** From start to end, the blocks that are written in place and so can never be moved. */
  private final TreeMap<Long, Long> fixed = new TreeMap<>();

  ExtentAudit(BlockDevice device, long deviceBlocks, boolean verifiesData) {
    probe = new DataProbe(device);
    this.deviceBlocks = deviceBlocks;
    this.verifiesData = verifiesData;
    Superblocks.SLOTS.forEach(this::fix);
  }

  /** Rules out these blocks for every file. */
  void fix(BlockRange range) {
    fixed.merge(range.start(), range.end(), Math::max);
  }

  boolean isPossible(Draft tree, Extent extent) {
    BlockRange range = extent.deviceRange();
    Map.Entry<Long, Long> below = fixed.lowerEntry(range.end());
    return range.end() <= deviceBlocks
        && (tree.isVolume()
            ? below == null || below.getValue() <= range.start()
            : extent.kind() == Extent.Kind.RAW);
  }

  /** The parts of a file's extent that are to stay, as they are to be. */
  List<Extent> vet(Draft tree, long id, byte[] key, Extent found, boolean removed) {
    Extent extent = found;
    if (extent.born() > tree.traits().epoch()) {
      tree.report(Defect.EXTENT_EPOCH, id, "has an extent from a later epoch: " + extent);
      extent = extent.bornIn(tree.traits().epoch());
    }
    if (tree.traits().suspect() || tree.source().mayBeStale(key)) {
      return withoutStale(tree, id, extent);
    }
    if (!removed && !tree.traits().frozen()) {
      verify(tree, id, extent);
    }
    return List.of(extent);
  }

  /** Reports data that a read would refuse. Only on request is any read. */
  void verify(Draft tree, long id, Extent extent) {
    if (extent.hasData() && tree.traits().encrypted() != (extent.seals() != null)) {
      tree.report(
          Defect.BAD_DATA,
          id,
          "has "
              + bytes(extent.start(), extent.end())
              + " that are not encrypted as the volume is");
    } else if (extent.hasData() && verifiesData) {
      probe.faultsOf(extent).forEach(fault -> report(tree, id, fault));
    }
  }

  /** Blocks that a stale record names may have gone to another file since. */
  private List<Extent> withoutStale(Draft tree, long id, Extent extent) {
    if (!extent.hasData()) {
      tree.report(
          Defect.STALE_EXTENT,
          id,
          "has lost the space reserved for " + bytes(extent.start(), extent.end()));
      return List.of();
    }
    List<Extent> kept = new ArrayList<>();
    long done = extent.start();
    for (DataProbe.Fault fault : probe.faultsOf(extent)) {
      if (fault.readable()) {
        tree.report(
            Defect.STALE_EXTENT,
            id,
            "has lost " + bytes(fault.start(), fault.end()) + ", which a repair makes a hole");
        if (done < fault.start()) {
          kept.add(extent.slice(done, fault.start()));
        }
        done = fault.end();
      } else {
        report(tree, id, fault);
      }
    }
    if (done < extent.end()) {
      kept.add(extent.slice(done, extent.end()));
    }
    return kept;
  }

  private static void report(Draft tree, long id, DataProbe.Fault fault) {
    String how = fault.readable() ? "fail their checksums" : "cannot be read";
    tree.report(Defect.BAD_DATA, id, "has " + bytes(fault.start(), fault.end()) + " that " + how);
  }

  private static String bytes(long start, long end) {
    return "bytes " + start * BLOCK + " to " + (end * BLOCK - 1);
  }
}
