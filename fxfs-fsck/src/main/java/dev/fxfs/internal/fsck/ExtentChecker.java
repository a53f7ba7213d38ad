package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Superblocks;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Checks one extent on its own: its place on the device, its birth epoch and its data. */
final class ExtentChecker {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final DataVerifier verifier;
  private final long deviceBlocks;
  private final boolean verifiesData;

  /** Maps start to end for the blocks that are overwritten in place, and so can never be moved. */
  private final TreeMap<Long, Long> immovable = new TreeMap<>();

  ExtentChecker(BlockDevice device, long deviceBlocks, boolean verifiesData) {
    verifier = new DataVerifier(device);
    this.deviceBlocks = deviceBlocks;
    this.verifiesData = verifiesData;
    Superblocks.SLOTS.forEach(this::addImmovable);
  }

  /** From here on, a file's extent that includes any of these blocks is invalid. */
  void addImmovable(BlockRange range) {
    immovable.merge(range.start(), range.end(), Math::max);
  }

  boolean isPossible(CorrectedTree tree, Extent extent) {
    BlockRange range = extent.deviceRange();
    Map.Entry<Long, Long> below = immovable.lowerEntry(range.end());
    return range.end() <= deviceBlocks
        && (tree.isVolume()
            ? below == null || below.getValue() <= range.start()
            : extent.kind() == Extent.Kind.RAW);
  }

  /** Returns the parts of a file's extent that a repair keeps, with their corrections. */
  List<Extent> correct(CorrectedTree tree, long id, byte[] key, Extent found, boolean removed) {
    Extent extent = found;
    if (extent.born() > tree.properties().epoch()) {
      tree.report(Defect.EXTENT_EPOCH, id, "has an extent from a later epoch: " + extent);
      extent = extent.bornIn(tree.properties().epoch());
    }
    if (tree.properties().partlyReleased() || tree.source().mayBeStale(key)) {
      return withoutStale(tree, id, extent);
    }
    if (!removed && !tree.properties().snapshot()) {
      verify(tree, id, extent);
    }
    return List.of(extent);
  }

  /** Reports data that a read would refuse. It reads the data only if the options ask for that. */
  void verify(CorrectedTree tree, long id, Extent extent) {
    if (extent.hasData() && tree.properties().encrypted() != (extent.tags() != null)) {
      String range = bytes(extent.start(), extent.end());
      tree.report(Defect.BAD_DATA, id, "has " + range + " that are not encrypted as the volume is");
    } else if (extent.hasData() && verifiesData) {
      verifier.faultsOf(extent).forEach(fault -> report(tree, id, fault));
    }
  }

  /**
   * Drops the blocks that fail their checksums. A stale record's blocks may since have been given
   * to another file.
   */
  private List<Extent> withoutStale(CorrectedTree tree, long id, Extent extent) {
    if (!extent.hasData()) {
      String range = bytes(extent.start(), extent.end());
      tree.report(Defect.STALE_EXTENT, id, "has lost the space reserved for " + range);
      return List.of();
    }
    List<Extent> kept = new ArrayList<>();
    long done = extent.start();
    for (DataVerifier.Fault fault : verifier.faultsOf(extent)) {
      if (fault.readable()) {
        String range = bytes(fault.start(), fault.end());
        tree.report(Defect.STALE_EXTENT, id, "has lost " + range + ", which a repair makes a hole");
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

  private static void report(CorrectedTree tree, long id, DataVerifier.Fault fault) {
    String how = fault.readable() ? "fail their checksums" : "cannot be read";
    tree.report(Defect.BAD_DATA, id, "has " + bytes(fault.start(), fault.end()) + " that " + how);
  }

  private static String bytes(long start, long end) {
    return "bytes " + start * BLOCK + " to " + (end * BLOCK - 1);
  }
}
