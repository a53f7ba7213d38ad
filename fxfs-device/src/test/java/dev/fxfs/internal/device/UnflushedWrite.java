package dev.fxfs.internal.device;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.IntPredicate;
import java.util.random.RandomGenerator;

/** A write that a power cut may keep, lose or tear. Its arrays never change. */
record UnflushedWrite(long firstBlock, byte[][] blocks) {
  private static final int SECTOR_BYTES = 512;
  private static final int SECTORS_PER_BLOCK = BlockDevice.BLOCK_BYTES / SECTOR_BYTES;

  private enum Style {
    NONE,
    ALL,
    PREFIX,
    ALL_BUT_ONE,
    WHOLE_WRITES,
    SECTORS,
    /** The host's cache writes back each block when it likes, and is cut off in doing so again. */
    WRITE_BACK
  }

  /** Applies what a power cut keeps of {@code writes}, in a style that {@code random} picks. */
  static void applySome(List<UnflushedWrite> writes, BlockMap to, RandomGenerator random) {
    if (writes.isEmpty()) {
      return;
    }
    Style style = Style.values()[random.nextInt(Style.values().length)];
    if (style == Style.WRITE_BACK) {
      writeBack(writes, to, random);
      return;
    }
    int chosen = random.nextInt(writes.size());
    // Nearly whole writes get further past checks than evenly shredded ones.
    int losesOneIn = 2 << random.nextInt(5);
    for (int i = 0; i < writes.size(); i++) {
      UnflushedWrite write = writes.get(i);
      boolean whole =
          switch (style) {
            case NONE, SECTORS, WRITE_BACK -> false;
            case ALL -> true;
            case PREFIX -> i < chosen;
            case ALL_BUT_ONE -> i != chosen;
            case WHOLE_WRITES -> random.nextBoolean();
          };
      if (whole) {
        write.apply(to);
      } else if (style == Style.SECTORS) {
        write.applySectors(to, sector -> random.nextInt(losesOneIn) != 0);
      } else if (style == Style.PREFIX && i == chosen) {
        int kept = random.nextBoolean() ? 0 : random.nextInt(write.sectorCount() + 1);
        write.applySectors(to, sector -> sector < kept);
      }
    }
  }

  private static void writeBack(List<UnflushedWrite> writes, BlockMap to, RandomGenerator random) {
    Map<Long, List<UnflushedWrite>> versions = new TreeMap<>();
    for (UnflushedWrite write : writes) {
      for (int i = 0; i < write.blocks.length; i++) {
        versions
            .computeIfAbsent(write.firstBlock + i, index -> new ArrayList<>())
            .add(new UnflushedWrite(write.firstBlock + i, new byte[][] {write.blocks[i]}));
      }
    }
    for (List<UnflushedWrite> ofBlock : versions.values()) {
      // Most blocks that were written once arrive, so that replay gets as far as the others.
      int whole =
          ofBlock.size() == 1 && random.nextInt(16) != 0 ? 1 : random.nextInt(ofBlock.size());
      if (whole > 0) {
        ofBlock.get(whole - 1).apply(to);
      }
      if (whole < ofBlock.size()) {
        ofBlock
            .get(random.nextInt(whole, ofBlock.size()))
            .applySectors(to, sector -> random.nextBoolean());
      }
    }
  }

  void apply(BlockMap to) {
    for (int i = 0; i < blocks.length; i++) {
      to.put(firstBlock + i, blocks[i]);
    }
  }

  /** Applies the first half, and returns the blocks that it changed as they now are. */
  UnflushedWrite applyHalf(BlockMap to) {
    applySectors(to, sector -> sector < sectorCount() / 2);
    byte[][] changed = new byte[(blocks.length + 1) / 2][];
    for (int i = 0; i < changed.length; i++) {
      changed[i] = to.get(firstBlock + i);
    }
    return new UnflushedWrite(firstBlock, changed);
  }

  private int sectorCount() {
    return blocks.length * SECTORS_PER_BLOCK;
  }

  private void applySectors(BlockMap to, IntPredicate keeps) {
    for (int i = 0; i < blocks.length; i++) {
      int kept = 0;
      for (int sector = 0; sector < SECTORS_PER_BLOCK; sector++) {
        kept |= keeps.test(i * SECTORS_PER_BLOCK + sector) ? 1 << sector : 0;
      }
      if (Integer.bitCount(kept) == SECTORS_PER_BLOCK) {
        to.put(firstBlock + i, blocks[i]);
      } else if (kept != 0) {
        byte[] torn = to.get(firstBlock + i).clone();
        for (; kept != 0; kept &= kept - 1) {
          int at = Integer.numberOfTrailingZeros(kept) * SECTOR_BYTES;
          System.arraycopy(blocks[i], at, torn, at, SECTOR_BYTES);
        }
        to.put(firstBlock + i, torn);
      }
    }
  }
}
