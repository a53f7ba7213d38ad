package dev.fxfs.internal.tests.fuzz;

import static dev.fxfs.internal.tests.fuzz.Target.succeeds;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.tests.faults.Mount;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;

/** Does to a doubtful device what its owner would: checks, reads, changes and repairs it. */
final class Tour {
  private static final int MAX_OBJECTS = 32;
  private static final int READ_BYTES = 12_000;
  private static final Fsck.Options FSCK = Fsck.Options.defaults().withData(true);

  private Tour() {}

  /** Whether it could be mounted. */
  static boolean of(SimulatedDevice device) {
    succeeds(() -> Fsck.repair(device.copy(), FSCK));
    boolean mounted = succeeds(() -> use(device.readOnlyView()));
    succeeds(() -> use(device));
    return mounted;
  }

  static void use(BlockDevice device) {
    try (Mount mount = new Mount(device, Image.options(2))) {
      Vfs vfs = mount.vfs();
      succeeds(mount.engine()::info);
      succeeds(vfs::space);
      succeeds(mount::scrub);
      ArrayDeque<Long> directories = new ArrayDeque<>(List.of(Vfs.ROOT));
      for (int i = 0; i < MAX_OBJECTS && !directories.isEmpty(); i++) {
        long directory = directories.remove();
        List<DirectoryEntry> entries = new ArrayList<>();
        succeeds(() -> entries.addAll(vfs.list(directory, 0, MAX_OBJECTS)));
        for (DirectoryEntry entry : entries) {
          read(vfs, directory, entry);
          if (entry.type() == FileType.DIRECTORY) {
            directories.add(entry.inode());
          }
          if (!vfs.isReadOnly()) {
            change(vfs, directory, entry);
          }
        }
      }
      succeeds(() -> mount.put("/new", new byte[READ_BYTES]));
      succeeds(mount.engine()::compact);
    }
  }

  private static void read(Vfs vfs, long directory, DirectoryEntry entry) {
    long id = entry.inode();
    succeeds(
        () -> {
          Inode found = vfs.lookup(directory, entry.name());
          if (found != null) {
            vfs.forget(found.id(), 1);
          }
        });
    succeeds(() -> vfs.read(id, 0, ByteBuffer.allocate(READ_BYTES)));
    succeeds(() -> vfs.readLink(id));
    succeeds(() -> vfs.seekHole(id, vfs.seekData(id, 0)));
    succeeds(() -> vfs.listXattrs(id).forEach(name -> vfs.getXattr(id, name)));
  }

  private static void change(Vfs vfs, long directory, DirectoryEntry entry) {
    long id = entry.inode();
    Name moved = Name.of("moved" + id);
    succeeds(() -> vfs.write(id, 10, ByteBuffer.allocate(10)));
    succeeds(() -> vfs.write(id, 4000, ByteBuffer.allocate(5000)));
    succeeds(() -> vfs.setAttributes(id, AttributeChange.NONE.withSize(5000)));
    succeeds(() -> vfs.rename(directory, entry.name(), Vfs.ROOT, moved, RenameMode.REPLACE));
    succeeds(() -> vfs.unlink(Vfs.ROOT, moved));
  }
}
