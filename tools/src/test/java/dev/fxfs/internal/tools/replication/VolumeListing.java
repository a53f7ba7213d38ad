package dev.fxfs.internal.tools.replication;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.blob.BlobReader;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.OpenVolume;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** All that a user can see of a volume and its snapshots, as lines that can be compared. */
final class VolumeListing {
  private final List<String> lines = new ArrayList<>();

  private VolumeListing() {}

  /** {@code passphrase} is null for a plain volume. */
  static List<String> of(Path image, String volume, byte[] passphrase) {
    VolumeListing listing = new VolumeListing();
    try (Host host = Host.open(image, /* readOnly= */ true)) {
      host.withVolume(
          new VolumeChoice(volume, null, passphrase, null),
          present -> {
            for (ReplicationSnapshot each :
                host.withEngine(engine -> engine.source(volume).snapshots())) {
              if (each.name() == null) {
                continue;
              }
              listing.lines.add(each.name() + " " + each.time());
              host.withVolume(
                  new VolumeChoice(volume, null, null, each.name()),
                  past -> listing.add(each.name(), past));
            }
            return listing.add("now", present);
          });
    }
    return listing.lines;
  }

  @CanIgnoreReturnValue
  private boolean add(String state, OpenVolume volume) {
    walk(volume.vfs(), state + ":", Vfs.ROOT);
    Blobs blobs = new Blobs(volume.volume());
    blobs
        .list()
        .forEachRemaining(
            blob -> {
              BlobReader reader = blobs.open(blob.key());
              ByteBuffer content = ByteBuffer.allocate((int) reader.size());
              reader.read(0, content);
              lines.add(state + " blob " + blob.key() + " " + digestOf(content.array()));
            });
    return true;
  }

  private void walk(Vfs vfs, String path, long id) {
    Inode inode = vfs.getAttributes(id);
    lines.add(path + " " + inode);
    for (XattrName name : vfs.listXattrs(id)) {
      lines.add(
          path + " " + new String(name.toBytes(), UTF_8) + " " + digestOf(vfs.getXattr(id, name)));
    }
    if (inode.isDirectory()) {
      for (DirectoryEntry entry : vfs.list(id, 0, 10_000)) {
        walk(vfs, path + "/" + new String(entry.name().toBytes(), UTF_8), entry.inode());
      }
    } else if (inode.type() == FileType.SYMLINK) {
      lines.add(path + " -> " + new String(vfs.readLink(id), UTF_8));
    } else if (inode.type() == FileType.REGULAR) {
      ByteBuffer content = ByteBuffer.allocate((int) inode.sizeBytes());
      vfs.read(id, 0, content);
      long hole = inode.sizeBytes() == 0 ? 0 : vfs.seekHole(id, 0);
      lines.add(path + " first hole " + hole + " " + digestOf(content.array()));
    }
  }

  private static long digestOf(byte[] bytes) {
    return Checksums.xxh3(bytes, 0, bytes.length);
  }
}
