package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.ByteBuffer;

/** A change that puts new records over the old ones. */
final class Edit {
  static final String PATH = "/added";

  private Edit() {}

  static void make(Engine engine, String volume) {
    try (VolumeLease lease = engine.volumes().use(volume, null, Golden.passphrase())) {
      make(Listing.vfsOf(lease.volume()));
      var blobs = new Blobs(lease.volume()).list();
      if (blobs.hasNext()) {
        new Blobs(lease.volume()).remove(blobs.next().key());
      }
    }
  }

  /** Writes across a block's edge in each file of the root, and adds one. */
  static void make(Vfs vfs) {
    vfs.create(Vfs.ROOT, Name.of(PATH.substring(1)), FileType.REGULAR, 0644, 0, new Owner(0, 0));
    for (DirectoryEntry entry : vfs.list(Vfs.ROOT, 0, 1000)) {
      if (entry.type() == FileType.REGULAR) {
        ByteBuffer expected = ByteBuffer.allocate(3 * BLOCK_BYTES);
        vfs.read(entry.inode(), 0, expected);
        byte[] text = "a later release".getBytes(UTF_8);
        expected.put(2 * BLOCK_BYTES - 5, text);
        vfs.write(entry.inode(), 2 * BLOCK_BYTES - 5, ByteBuffer.wrap(text));
        ByteBuffer found = ByteBuffer.allocate(3 * BLOCK_BYTES);
        vfs.read(entry.inode(), 0, found);
        assertThat(found.array()).as("%s", entry.name()).isEqualTo(expected.array());
      }
    }
  }
}
