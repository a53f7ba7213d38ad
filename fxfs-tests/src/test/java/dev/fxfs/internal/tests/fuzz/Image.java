package dev.fxfs.internal.tests.fuzz;

import dev.fxfs.internal.device.BlockDevice;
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
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RawFile;
import dev.fxfs.internal.tests.faults.Mount;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;

/**
 * A small file system with records of every kind, in layers and in its journal. Always the same.
 */
final class Image {
  static final Options OPTIONS = Options.defaults().withBackground(false).withLockStripes(16);

  private final SimulatedDevice device = Mount.format(16);

  Image() {
    try (Mount mount = new Mount(device, options(1))) {
      mount.create("/d", FileType.DIRECTORY);
      mount.put("/d/small", Mount.noise(20, 1));
      mount.put("/f", Mount.noise(9000, 2));
      Vfs vfs = mount.vfs();
      long reserved = mount.create("/r", FileType.REGULAR);
      vfs.reserve(reserved, 0, 2 * BlockDevice.BLOCK_BYTES, false);
      vfs.setXattr(reserved, XattrName.of("user.a"), new byte[3], XattrMode.ANY);
      vfs.symlink(Vfs.ROOT, Name.of("s"), new byte[] {'f'}, new Owner(0, 0));
      mount.engine().compact();
      mount.put("/d/late", Mount.noise(5000, 3));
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
