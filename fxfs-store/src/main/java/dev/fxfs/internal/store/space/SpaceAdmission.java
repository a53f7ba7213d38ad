package dev.fxfs.internal.store.space;

import dev.fxfs.internal.store.tree.Forest;
import java.util.function.LongUnaryOperator;

/** Counts the blocks in use, and decides whether more fit. Guarded by the allocator's lock. */
final class SpaceAdmission {
  private final MetadataReserve reserve;
  private long usedBlocks;

  /** Those of the used blocks that hold the superblocks, the journal and the layers. */
  private long systemBlocks;

  /** How far write-back has gone past a full disk. This is added to the headroom of metadata. */
  private long writtenBackBlocks;

  private long freedDataBlocks;

  SpaceAdmission(MetadataReserve reserve, Forest forest) {
    this.reserve = reserve;
    long rootParentBlocks = forest.rootParent().usage().blocks();
    systemBlocks = rootParentBlocks + forest.root().usage().blocks();
    // Without the allocator's tree, add up the stores' totals. They count shared blocks twice.
    usedBlocks =
        forest.allocator().openFailure() == null
            ? forest.allocator().usage().blocks()
            : rootParentBlocks
                + forest.trees().stream().mapToLong(tree -> tree.usage().blocks()).sum();
  }

  private SpaceAdmission(MetadataReserve reserve, long usedBlocks, long systemBlocks) {
    this.reserve = reserve;
    this.usedBlocks = usedBlocks;
    this.systemBlocks = systemBlocks;
  }

  /** The same counts on a device of at least this size. */
  SpaceAdmission grownTo(long deviceBlocks) {
    return deviceBlocks <= reserve.sizes().deviceBlocks()
        ? this
        : new SpaceAdmission(reserve.resized(deviceBlocks), usedBlocks, systemBlocks);
  }

  long usedBlocks() {
    return usedBlocks;
  }

  long journalAndLayerBlocks() {
    return Math.max(0, systemBlocks - reserve.superblockBlocks());
  }

  void add(long blocks, Claim claim) {
    usedBlocks += blocks;
    systemBlocks += claim == Claim.SYSTEM ? blocks : 0;
    freedDataBlocks += claim == Claim.SYSTEM ? 0 : Math.max(0, -blocks);
  }

  Allocator.Space space() {
    return new Allocator.Space(
        reserve.sizes().deviceBlocks() - reserve.fixedBlocks(),
        usedBlocks - systemBlocks,
        systemBlocks,
        Math.max(0, room(Claim.DATA, reserve.boundBytes())));
  }

  /** See {@link Allocator#availableBeside}. */
  long availableBeside(LongUnaryOperator recordBytes) {
    long boundBytes = reserve.boundBytes();
    LongUnaryOperator left =
        blocks -> Math.max(0, room(Claim.DATA, boundBytes + recordBytes.applyAsLong(blocks)));
    // The estimates are too high and too low in turn, each at least 30 times closer than the last.
    long tooHigh = left.applyAsLong(left.applyAsLong(left.applyAsLong(0)));
    return left.applyAsLong(tooHigh);
  }

  long freedDataBlocks() {
    return freedDataBlocks;
  }

  /**
   * Throws {@link SpaceShortage} unless a transaction fits.
   *
   * @param kept the blocks that it adds to those in use
   * @param taken the blocks that it needs until its commit
   * @param unavailable the free blocks that are held, or reserved by other transactions
   * @param growthBytes what it adds to the trees
   */
  void admit(Claim claim, long kept, long taken, long unavailable, long growthBytes) {
    long boundBytes = reserve.boundBytes() + growthBytes;
    boolean metadata = claim == Claim.METADATA || claim == Claim.COSTLY_RELEASE;
    if (room(claim, boundBytes) + (metadata ? writtenBackBlocks : 0) < kept) {
      throw SpaceShortage.of(claim);
    }
    // Blocks that are only held or reserved may lie in the share that is kept for overwrites.
    long room = room(claim.compareTo(Claim.OVERWRITE) < 0 ? Claim.OVERWRITE : claim, boundBytes);
    if (room < taken) {
      throw SpaceShortage.of(claim);
    }
    if (room - unavailable < taken) {
      throw new SpaceShortage(/* heldSuffices= */ true);
    }
    if (claim == Claim.DATA) {
      writtenBackBlocks = 0;
    } else if (claim == Claim.WRITE_BACK) {
      writtenBackBlocks = Math.max(0, kept - room(Claim.DATA, boundBytes));
    }
  }

  /** How many blocks work with this claim may take, ignoring those that are held or reserved. */
  private long room(Claim claim, long boundBytes) {
    long data = usedBlocks - systemBlocks;
    return reserve.sizes().deviceBlocks() - data - reserve.blocks(claim, systemBlocks, boundBytes);
  }
}
