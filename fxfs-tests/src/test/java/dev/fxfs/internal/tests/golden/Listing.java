package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.blob.BlobInfo;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.node.Quotas;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/** All that a user can see of a file system, as the lines that the golden README describes. */
final class Listing {
  /** A truncate of it is unfinished, so the space that it takes shrinks at a writable mount. */
  static final String CUT_SHORT = "/cut-short";

  private static final int INLINE_BYTES = 2048;

  /** As in {@code find -type}. */
  private static final Map<FileType, String> TYPES =
      Map.of(
          FileType.REGULAR,
          "f",
          FileType.DIRECTORY,
          "d",
          FileType.SYMLINK,
          "l",
          FileType.FIFO,
          "p",
          FileType.SOCKET,
          "s",
          FileType.CHARACTER_DEVICE,
          "c",
          FileType.BLOCK_DEVICE,
          "b");

  private final List<String> lines = new ArrayList<>();
  private final Vfs vfs;
  private final boolean readsBlocks;

  private Listing(Vfs vfs, boolean readsBlocks) {
    this.vfs = vfs;
    this.readsBlocks = readsBlocks;
  }

  /** Each volume, followed by its snapshots. */
  static List<String> of(Engine engine) {
    return of(engine, /* readsBlocks= */ true);
  }

  /** Without the contents that lie in data blocks, which have one copy. */
  static List<String> ofMetadata(Engine engine) {
    return of(engine, /* readsBlocks= */ false);
  }

  private static List<String> of(Engine engine, boolean readsBlocks) {
    Info info = engine.info();
    List<String> lines = new ArrayList<>();
    lines.add("label=" + info.label() + " uuid=" + info.uuid());
    for (Volume volume : engine.volumes().all()) {
      lines.addAll(ofVolume(engine, volume.name(), readsBlocks));
      for (VolumeSnapshot snapshot : volume.lineage().snapshots()) {
        if (!snapshot.isInternal()) {
          long taken = snapshot.record().time().seconds();
          lines.add("[" + volume.name() + "@" + snapshot.name() + "] taken=" + taken);
          lines.addAll(ofContents(engine, volume.name(), snapshot.name(), readsBlocks));
        }
      }
    }
    return lines;
  }

  static List<String> ofVolume(Engine engine, String name) {
    return ofVolume(engine, name, /* readsBlocks= */ true);
  }

  private static List<String> ofVolume(Engine engine, String name, boolean readsBlocks) {
    VolumeRecord record = engine.volume(name).record();
    List<String> lines = new ArrayList<>();
    lines.add(
        String.format(
            Locale.ROOT,
            "[%s] compress=%b encrypted=%b limit=%s bucket-limit=%d",
            name,
            record.compression().compresses(),
            record.encrypted(),
            text(record.limit()),
            record.bucketLimit()));
    lines.addAll(ofContents(engine, name, null, readsBlocks));
    return lines;
  }

  static List<String> ofFiles(Vfs vfs) {
    return ofFiles(vfs, /* readsBlocks= */ true);
  }

  private static List<String> ofFiles(Vfs vfs, boolean readsBlocks) {
    Listing listing = new Listing(vfs, readsBlocks);
    listing.add("", Vfs.ROOT);
    return listing.lines;
  }

  /** The lines under the headings that match. */
  static List<String> sections(List<String> listing, String heading) {
    List<String> lines = new ArrayList<>();
    boolean inside = false;
    for (String line : listing) {
      if (line.startsWith("[")) {
        inside = line.matches(heading);
      } else if (inside) {
        lines.add(line);
      }
    }
    return lines;
  }

  static Vfs vfsOf(Volume volume) {
    return new Vfs(new LocalBackend(volume, Duration.ZERO), Clock.systemUTC());
  }

  private static List<String> ofContents(
      Engine engine, String name, String snapshot, boolean readsBlocks) {
    try (VolumeLease lease = engine.volumes().use(name, snapshot, Golden.passphrase())) {
      Volume volume = lease.volume();
      List<String> others = new ArrayList<>();
      for (Quotas.Line quota : volume.quotas().report()) {
        if (quota.scope().kind() != QuotaScope.Kind.VOLUME && !quota.limit().isUnlimited()) {
          others.add(
              "quota "
                  + quota.scope().kind()
                  + " "
                  + quota.scope().id()
                  + " "
                  + text(quota.limit()));
        }
      }
      for (var blobs = new Blobs(volume).list(); blobs.hasNext(); ) {
        BlobInfo blob = blobs.next();
        ByteBuffer bytes = ByteBuffer.allocate((int) blob.size());
        if (readsBlocks || blob.size() <= INLINE_BYTES) {
          new Blobs(volume).open(blob.key()).read(0, bytes);
        }
        others.add("blob " + blob.key() + " " + text(bytes.array()));
      }
      return Stream.concat(ofFiles(vfsOf(volume), readsBlocks).stream(), others.stream().sorted())
          .toList();
    }
  }

  private void add(String path, long id) {
    Inode inode = vfs.getAttributes(id);
    boolean countsBlocks = !vfs.cachePolicy().isShared() && !path.equals(CUT_SHORT);
    lines.add(
        String.format(
            Locale.ROOT,
            "%s %s %04o %s:%s inode=%d links=%d size=%d%s%s%s%s times=%s,%s,%s,%s",
            path.isEmpty() ? "/" : path,
            TYPES.get(inode.type()),
            inode.permissions(),
            Integer.toUnsignedString(inode.uid()),
            Integer.toUnsignedString(inode.gid()),
            id,
            inode.links(),
            inode.sizeBytes(),
            countsBlocks && inode.type() == FileType.REGULAR
                ? " used=" + inode.allocatedBytes()
                : "",
            inode.device() == 0 ? "" : " device=" + inode.device(),
            inode.has(InodeFlag.OVERWRITE) ? " overwrite" : "",
            contentOf(inode),
            text(inode.birthTime()),
            text(inode.accessTime()),
            text(inode.modifyTime()),
            text(inode.changeTime())));
    vfs.listXattrs(id).stream()
        .sorted()
        .forEach(
            name ->
                lines.add(
                    "  xattr " + escape(name.toBytes()) + " " + text(vfs.getXattr(id, name))));
    if (inode.isDirectory()) {
      vfs.list(id, 0, 1000).stream()
          .sorted(Comparator.comparing(DirectoryEntry::name))
          .forEach(entry -> addChild(path, id, entry));
    }
  }

  private void addChild(String path, long directory, DirectoryEntry entry) {
    // A listing alone would not notice that names are now hashed or encrypted in another way.
    Inode found = vfs.lookup(directory, entry.name());
    assertThat(found).as("%s/%s", path, entry.name()).isNotNull();
    vfs.forget(found.id(), 1);
    assertThat(found.type()).isEqualTo(entry.type());
    assertThat(found.parent()).isEqualTo(found.isDirectory() ? directory : 0);
    add(path + "/" + escape(entry.name().toBytes()), found.id());
  }

  /** As the golden listings spell names: printable ASCII stays, except for the backslash. */
  private static String escape(byte[] name) {
    StringBuilder text = new StringBuilder();
    for (byte b : name) {
      boolean plain = b >= ' ' && b <= '~' && b != '\\';
      text.append(plain ? Character.toString(b) : "\\x" + HexFormat.of().toHexDigits(b));
    }
    return text.toString();
  }

  private String contentOf(Inode inode) {
    if (!readsBlocks && inode.allocatedBytes() > INLINE_BYTES) {
      return "";
    }
    if (inode.type() == FileType.SYMLINK) {
      return " target=" + text(vfs.readLink(inode.id()));
    }
    if (inode.type() != FileType.REGULAR) {
      return "";
    }
    ByteWriter blocks = new ByteWriter(BLOCK_BYTES);
    for (long at = vfs.seekData(inode.id(), 0); at != Vfs.NOT_FOUND; ) {
      long index = at / BLOCK_BYTES;
      byte[] block = new byte[BLOCK_BYTES];
      vfs.read(inode.id(), index * BLOCK_BYTES, ByteBuffer.wrap(block));
      if (!Golden.isZeros(block)) {
        blocks.u64(index).raw(block);
      }
      at = vfs.seekData(inode.id(), (index + 1) * BLOCK_BYTES);
    }
    return " data=" + Golden.sha256(blocks.toArray()).substring(0, 16);
  }

  private static String text(byte[] bytes) {
    return bytes.length + ":" + Golden.sha256(bytes).substring(0, 16);
  }

  private static String text(Timestamp time) {
    return String.format(Locale.ROOT, "%d.%09d", time.seconds(), time.nanos());
  }

  private static String text(Limit limit) {
    return (limit.bytes() + "/" + limit.inodes()).replace(Long.toString(Limit.NONE), "none");
  }
}
