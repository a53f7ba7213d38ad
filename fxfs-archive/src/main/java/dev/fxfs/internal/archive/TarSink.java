package dev.fxfs.internal.archive;

import static dev.fxfs.internal.archive.TarReader.RECORD_BYTES;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.attribute.FileTime;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.apache.commons.io.function.IORunnable;
import org.jspecify.annotations.Nullable;

/**
 * Writes a pax archive, with sparse files in GNU's format 1.0. Commons Compress lays out the
 * headers; its stream writes neither holes nor bytes that are not UTF-8.
 */
public final class TarSink implements TreeSink {
  /** No other program uses this name, so an import can recognize a truncated export. */
  static final String PAX_HEADER_NAME = "./PaxHeader";

  private final OutputStream out;
  private final Consumer<String> warnings;
  private @Nullable TreeEntry file;
  private long writtenBytes;
  private long sockets;
  private boolean inContents;
  private boolean finished;

  /** The stream stays open. */
  public TarSink(OutputStream out, Consumer<String> warnings) {
    this.out = new BufferedOutputStream(out, 128 << 10);
    this.warnings = warnings;
  }

  @Override
  public boolean add(TreeEntry entry) {
    if (entry.inode().type() == FileType.SOCKET) {
      sockets++;
    } else if (entry.hasContents()) {
      file = entry;
    } else {
      writeHeaders(entry, nameOf(entry), 0, new PaxHeader());
    }
    return entry.hasContents();
  }

  private static String nameOf(TreeEntry entry) {
    return nameOf(entry.path()) + (entry.inode().isDirectory() ? "/" : "");
  }

  private static String nameOf(TreePath path) {
    return (path.depth() == 0 ? "" : "./") + new String(path.toBytes(), ISO_8859_1);
  }

  @Override
  public void open(DataMap map) {
    TreeEntry entry = Objects.requireNonNull(file);
    long sizeBytes = entry.inode().sizeBytes();
    PaxHeader pax = new PaxHeader();
    inContents = true;
    if (map.dataBytes() == sizeBytes) {
      writeHeaders(entry, nameOf(entry), sizeBytes, pax);
      return;
    }
    pax.put("GNU.sparse.major", 1);
    pax.put("GNU.sparse.minor", 0);
    pax.put("GNU.sparse.name", nameOf(entry));
    pax.put("GNU.sparse.realsize", sizeBytes);
    // An empty range at the end records a trailing hole.
    StringBuilder text = new StringBuilder().append(map.count() + 1).append('\n');
    for (int i = 0; i < map.count(); i++) {
      text.append(map.start(i)).append('\n').append(map.end(i) - map.start(i)).append('\n');
    }
    byte[] ranges = text.append(sizeBytes).append("\n0\n").toString().getBytes(ISO_8859_1);
    long storedBytes = ranges.length + paddingAfter(ranges.length) + map.dataBytes();
    // A reader without sparse support must not extract the stored form under the file's name.
    String storedName =
        "./GNUSparseFile.0/" + new String(entry.path().last().toBytes(), ISO_8859_1);
    writeHeaders(entry, cut(storedName), storedBytes, pax);
    writePadded(ranges);
  }

  private void writeHeaders(TreeEntry entry, String name, long storedBytes, PaxHeader pax) {
    Inode inode = entry.inode();
    TreePath hardLinkTo = entry.hardLinkTo();
    String target =
        hardLinkTo == null ? new String(entry.target(), ISO_8859_1) : nameOf(hardLinkTo);
    TarArchiveEntry header = new TarArchiveEntry(fit("path", name, pax), flagOf(entry), true);
    header.setLinkName(fit("linkpath", target, pax));
    header.setMode(inode.permissions());
    header.setUserId(fit("uid", Integer.toUnsignedLong(inode.uid()), TarConstants.MAXID, pax));
    header.setGroupId(fit("gid", Integer.toUnsignedLong(inode.gid()), TarConstants.MAXID, pax));
    header.setSize(fit("size", storedBytes, TarConstants.MAXSIZE, pax));
    header.setDevMajor(Modes.major(inode.device()));
    header.setDevMinor(Modes.minor(inode.device()));
    pax.putTime("mtime", inode.modifyTime());
    pax.putTime("atime", inode.accessTime());
    entry.xattrs().forEach(pax::putXattr);
    byte[] records = pax.toBytes();
    writePaxHeader(records.length);
    writePadded(records);
    write(header, Math.max(0, Math.min(inode.modifyTime().seconds(), TarConstants.MAXSIZE)));
  }

  private static String cut(String name) {
    return name.substring(0, Math.min(name.length(), TarConstants.NAMELEN - 1));
  }

  private static String fit(String key, String value, PaxHeader pax) {
    if (value.length() < TarConstants.NAMELEN) {
      return value;
    }
    pax.put(key, value);
    // A trailing slash would make it a directory.
    return cut(value).replaceFirst("/\\z", "_");
  }

  private static long fit(String key, long value, long limit, PaxHeader pax) {
    if (value <= limit) {
      return value;
    }
    pax.put(key, value);
    return 0;
  }

  private static byte flagOf(TreeEntry entry) {
    return entry.hardLinkTo() != null
        ? TarConstants.LF_LINK
        : switch (entry.inode().type()) {
          case DIRECTORY -> TarConstants.LF_DIR;
          case SYMLINK -> TarConstants.LF_SYMLINK;
          case FIFO -> TarConstants.LF_FIFO;
          case CHARACTER_DEVICE -> TarConstants.LF_CHR;
          case BLOCK_DEVICE -> TarConstants.LF_BLK;
          case REGULAR, SOCKET -> TarConstants.LF_NORMAL;
        };
  }

  private void writePaxHeader(int lengthBytes) {
    TarArchiveEntry header =
        new TarArchiveEntry(PAX_HEADER_NAME, TarConstants.LF_PAX_EXTENDED_HEADER_LC);
    header.setSize(lengthBytes);
    write(header, 0);
  }

  private void write(TarArchiveEntry header, long seconds) {
    byte[] record = new byte[RECORD_BYTES];
    header.setUserName("");
    header.setLastModifiedTime(FileTime.from(seconds, TimeUnit.SECONDS));
    onStream(() -> header.writeEntryHeader(record, TarReader.BYTES, /* starMode= */ false));
    writePadded(record);
  }

  private static int paddingAfter(long lengthBytes) {
    return Math.floorMod(-lengthBytes, RECORD_BYTES);
  }

  private void writePadded(byte[] bytes) {
    write(0, ByteBuffer.wrap(bytes));
    write(0, ByteBuffer.allocate(paddingAfter(writtenBytes)));
  }

  @Override
  public void write(long offsetBytes, ByteBuffer data) {
    onStream(() -> out.write(data.array(), data.arrayOffset() + data.position(), data.remaining()));
    writtenBytes += data.remaining();
  }

  @Override
  public void end() {
    writePadded(new byte[0]);
    inContents = false;
  }

  @Override
  public void abandon() {
    if (inContents) {
      throw new FxfsException(
          ErrorCode.IO,
          "an archive cannot go on after half a file; export a --snapshot, or to a directory");
    }
  }

  @Override
  public void finish(boolean complete) {
    long endBytes = writtenBytes + 2 * RECORD_BYTES;
    writePadded(
        new byte[2 * RECORD_BYTES + Math.floorMod(-endBytes, TarConstants.DEFAULT_BLKSIZE)]);
    onStream(out::flush);
    finished = true;
    if (sockets > 0) {
      warnings.accept(
          "skipped "
              + sockets
              + (sockets == 1 ? " socket" : " sockets")
              + ", which tar cannot hold");
    }
  }

  /**
   * GNU tar accepts an archive that stops between entries. So an unfinished one ends with a header
   * whose data is missing, which makes it fail.
   */
  @Override
  public void close() {
    if (!finished && writtenBytes > 0) {
      if (!inContents) {
        writePaxHeader(RECORD_BYTES);
      }
      onStream(out::flush);
    }
  }

  private static void onStream(IORunnable work) {
    try {
      work.run();
    } catch (IOException e) {
      throw new FxfsException(ErrorCode.IO, "cannot write the archive: " + e.getMessage(), e);
    }
  }
}
