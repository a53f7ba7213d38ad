package dev.fxfs.internal.tests.fuzz;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.journal.JournalStorage;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RawFile;
import dev.fxfs.internal.tests.faults.Mount;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.SplittableRandom;

/**
 * A small file system with records of every kind, in layers, its superblocks and its journal.
 * Always the same.
 */
final class Image {
  static final Options OPTIONS = Options.defaults().withBackground(false).withLockStripes(16);

  private final SimulatedDevice device;

  Image() {
    this(16);
  }

  Image(int mebibytes) {
    SimulatedDevice live = Mount.format(mebibytes);
    try (Mount mount = new Mount(live, options(1))) {
      mount.create("/d", FileType.DIRECTORY);
      mount.put("/d/small", Mount.noise(20, 1));
      mount.put("/f", Mount.noise(9000, 2));
      Vfs vfs = mount.vfs();
      long reserved = mount.create("/r", FileType.REGULAR);
      vfs.reserve(reserved, 0, 2 * BlockDevice.BLOCK_BYTES, false);
      vfs.setXattr(reserved, XattrName.of("user.a"), new byte[3], XattrMode.ANY);
      vfs.symlink(Vfs.ROOT, Name.of("s"), new byte[] {'f'}, new Owner(0, 0));
      mount.engine().compact();
      mount.put("/d/carried", Mount.noise(10, 4));
    }
    try (Mount mount = new Mount(live, options(3))) {
      mount.put("/d/late", Mount.noise(5000, 3));
      mount.engine().sync();
      device = live.copy();
      device.flush();
    }
  }

  /** Each mount of one image needs a seed of its own. */
  static Options options(long seed) {
    return OPTIONS.withRandom(new SplittableRandom(seed));
  }

  SimulatedDevice copy() {
    return device.copy();
  }

  Inspection inspect() {
    return Inspection.open(device.readOnlyView());
  }

  /** What a frame holds. */
  static byte[] payloadOf(byte[] frame) {
    ByteReader in = new ByteReader(frame, Frame.HEADER_BYTES - Integer.BYTES, frame.length);
    return in.raw(in.u32());
  }

  /** Writes a frame with the magic and the version of {@code valid}, and a right checksum. */
  static void writeFrame(BlockDevice copy, long block, byte[] valid, byte[] payload) {
    ByteReader header = new ByteReader(valid);
    byte[] framed = new Frame("", header.u64(), header.u32()).wrap(payload);
    int length = (int) BlockDevice.blocksFor(framed.length) * BlockDevice.BLOCK_BYTES;
    copy.write(block * BlockDevice.BLOCK_BYTES, ByteBuffer.wrap(Arrays.copyOf(framed, length)));
  }

  static void eraseFirstSuperblocks(BlockDevice copy) {
    for (BlockRange slot : Superblocks.SLOTS) {
      copy.write(
          slot.start() * BlockDevice.BLOCK_BYTES, ByteBuffer.allocate(BlockDevice.BLOCK_BYTES));
    }
  }

  byte[] block(long index) {
    ByteBuffer bytes = ByteBuffer.allocate(BlockDevice.BLOCK_BYTES);
    device.read(index * BlockDevice.BLOCK_BYTES, bytes);
    return bytes.array();
  }

  /** The journal's stream on a copy, without the extents that it may gain. */
  static JournalStorage journalOf(BlockDevice copy, Inspection inspection) {
    RawFile file = new RawFile(copy, inspection.rootParent().extentsOf(WellKnown.JOURNAL_OBJECT));
    return new JournalStorage() {
      @Override
      public long endBytes() {
        return file.endBytes();
      }

      @Override
      public void read(long offsetBytes, ByteBuffer into) {
        file.read(offsetBytes, into);
      }

      @Override
      public void write(long offsetBytes, ByteBuffer from) {
        file.write(offsetBytes, from);
      }

      @Override
      public void flush() {
        copy.flush();
      }
    };
  }

  /** Continues the journal on a copy. Its nonce of zero leaves the blocks' contents as they are. */
  static Journal resumeJournal(BlockDevice copy, Inspection inspection) {
    return Journal.resume(
        journalOf(copy, inspection),
        saltOf(inspection),
        inspection.recovery().replay(),
        Long.MAX_VALUE,
        0);
  }

  static long saltOf(Inspection inspection) {
    return inspection.superblocks().newest().identity().salt();
  }
}
