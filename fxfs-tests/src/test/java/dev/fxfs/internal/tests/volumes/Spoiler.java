package dev.fxfs.internal.tests.volumes;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.Scrubbing;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.mend.BlockAnswer;
import dev.fxfs.internal.store.mend.BlockQuery;
import dev.fxfs.internal.store.mend.BlockSource;
import dev.fxfs.internal.store.mend.CacheDropper;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.zip.CRC32C;

/** Spoils blocks of files, and scrubs. */
final class Spoiler {
  static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private Spoiler() {}

  /** The first device block of the extent part that has this block of a file. */
  static long blockOf(Rig rig, String volume, String snapshot, String file, long fileBlock) {
    try (Desk desk = rig.open(volume, snapshot);
        VolumeLease lease = rig.engine().volumes().use(volume, snapshot, null)) {
      long index = fileBlock / Chunks.CHUNK_BLOCKS;
      byte[] value =
          lease
              .volume()
              .tree()
              .get(new Key.Chunk(desk.id(file), Key.DATA_ATTRIBUTE, index).encode());
      return Runs.within(Chunks.decode(index, value), fileBlock, fileBlock + 1)
          .get(0)
          .deviceBlock();
    }
  }

  /** Returns the device block. */
  static long spoil(Rig rig, String volume, String snapshot, String file, long fileBlock) {
    long block = blockOf(rig, volume, snapshot, file, fileBlock);
    rig.remount();
    rig.device().flipBit(block * BLOCK + 9, 3);
    return block;
  }

  /** A null copy mends no data. */
  static List<Scrubbing.Damage> scrub(Rig rig, BlockSource copy) {
    List<Scrubbing.Damage> found = new ArrayList<>();
    Scrubbing.Listener listener =
        new Scrubbing.Listener() {
          @Override
          public void found(Scrubbing.Damage damage) {
            found.add(damage);
          }

          @Override
          public void progressed(long readBytes, long totalBytes) {}
        };
    if (copy == null) {
      new Admin(rig.engine(), () -> {}).scrub(() -> {}, listener);
    } else {
      Scrubbing.repairing(rig.engine(), copy, CacheDropper.NONE, () -> {}, listener);
    }
    return found;
  }

  /** A page that ends in its own CRC. All such pages have the same checksum. */
  static byte[] page(long seed) {
    ByteBuffer page = ByteBuffer.wrap(Rig.noise(BLOCK, seed)).order(ByteOrder.LITTLE_ENDIAN);
    CRC32C crc = new CRC32C();
    crc.update(page.array(), 0, BLOCK - Integer.BYTES);
    return page.putInt(BLOCK - Integer.BYTES, (int) crc.getValue()).array();
  }

  /** Runs {@code hook} after the copy has found its answer to each query. */
  static BlockSource afterEachFetch(Rig copy, Runnable hook) {
    return new BlockSource() {
      @Override
      public Set<Long> identities(long hashSeed) {
        return copy.engine().blockSource().identities(hashSeed);
      }

      @Override
      public BlockAnswer fetch(BlockQuery query) {
        BlockAnswer answer = copy.engine().blockSource().fetch(query);
        hook.run();
        return answer;
      }
    };
  }
}
