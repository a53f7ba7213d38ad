package dev.fxfs.internal.tools.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.io.BufferedInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorInputStream;
import org.apache.commons.compress.compressors.gzip.GzipCompressorInputStream;
import org.jspecify.annotations.Nullable;

/** A tar archive of any common dialect, plain or packed with gzip or bzip2. */
public final class TarSource implements Source {
  private static final int BUFFER_BYTES = 128 << 10;
  private static final int MAX_MAJOR = 0xfff;
  private static final int MAX_MINOR = 0xfffff;

  /** What other packers' files start with, and the command that unpacks them. */
  private static final Map<String, String> PACKERS =
      Map.of(
          "fd377a585a00", "xzcat", "28b52ffd", "zstdcat", "04224d18", "lz4cat", "1f9d90", "zcat");

  /** This machine's users and groups, for ACLs that give names. */
  public interface Accounts {
    /** Takes a name or a number, and throws if there is no such account. */
    long idOf(String name, boolean isGroup);
  }

  private final InputStream raw;
  private final String name;
  private final Excludes excludes;
  private final Accounts accounts;
  private final Problems problems;
  private final Set<TreePath> skipped = new HashSet<>();

  private @Nullable TarReader tar;
  private String entryName = "";
  private DataMap map = new DataMap();

  /** Reads nothing yet, and never closes the stream. {@code name} is for messages. */
  public TarSource(
      InputStream raw, String name, Excludes excludes, Accounts accounts, Problems problems) {
    this.raw = raw;
    this.name = name;
    this.excludes = excludes;
    this.accounts = accounts;
    this.problems = problems;
  }

  private TarReader tar() throws IOException {
    if (tar == null) {
      InputStream in = new BufferedInputStream(raw, BUFFER_BYTES);
      in.mark(10);
      byte[] start = in.readNBytes(10);
      in.reset();
      String magic = HexFormat.of().formatHex(start);
      for (Map.Entry<String, String> packer : PACKERS.entrySet()) {
        if (magic.startsWith(packer.getKey())) {
          throw new FxfsException(
              ErrorCode.UNSUPPORTED,
              "only gzip and bzip2 are unpacked; pipe it through "
                  + packer.getValue()
                  + " and import -");
        }
      }
      if (GzipCompressorInputStream.matches(start, start.length)) {
        in =
            GzipCompressorInputStream.builder()
                .setInputStream(in)
                .setDecompressConcatenated(true)
                .get();
      } else if (magic.matches("425a683.314159265359")) {
        in = new BZip2CompressorInputStream(in, /* decompressConcatenated= */ true);
      }
      tar = new TarReader(new BufferedInputStream(in, BUFFER_BYTES));
    }
    return tar;
  }

  @Override
  public @Nullable Entry next() {
    try {
      while (true) {
        TarReader.Member member = tar().next();
        if (member == null) {
          return null;
        }
        Entry entry = take(member);
        if (entry != null) {
          return entry;
        }
      }
    } catch (FxfsException e) {
      throw String.valueOf(e.getMessage()).contains(name) ? e : e.in(name);
    } catch (IOException | IllegalArgumentException e) {
      throw broken(e);
    }
  }

  private @Nullable Entry take(TarReader.Member member) {
    TarArchiveEntry header = member.header();
    entryName = member.name();
    map = member.map();
    TreePath path = null;
    try {
      if (header.getLinkFlag() == 'V') {
        // The archive's label.
        return null;
      }
      path = TreePath.parse(entryName.getBytes(ISO_8859_1));
      skipped.remove(path);
      return excludes.covers(path, typeOf(member) == FileType.DIRECTORY)
          ? null
          : describe(path, member);
    } catch (FxfsException e) {
      if (path != null) {
        skipped.add(path);
      }
      problems.report(shown(), e);
      return null;
    }
  }

  private Entry describe(TreePath path, TarReader.Member member) {
    TarArchiveEntry header = member.header();
    Pax pax = member.pax();
    FileType type = typeOf(member);
    Timestamp modified =
        pax.time("mtime")
            .orElse(new Timestamp(header.getLastModifiedTime().to(TimeUnit.SECONDS), 0));
    if (header.getDevMajor() > MAX_MAJOR || header.getDevMinor() > MAX_MINOR) {
      throw new FxfsException(ErrorCode.INVALID, "its device number is larger than Linux allows");
    }
    Inode inode =
        Entry.attributes(
            type,
            header.getMode(),
            id(pax.number("uid").orElse(header.getLongUserId())),
            id(pax.number("gid").orElse(header.getLongGroupId())),
            /* links= */ 1,
            type == FileType.REGULAR ? member.sizeBytes() : 0,
            Modes.device(header.getDevMajor(), header.getDevMinor()),
            pax.time("atime").orElse(modified),
            modified);
    byte[] target = pax.get("linkpath").orElse(header.getLinkName()).getBytes(ISO_8859_1);
    if (!header.isLink()) {
      return new Entry(
          path, inode, type == FileType.SYMLINK ? target : new byte[0], null, pax.xattrs(accounts));
    }
    TreePath sameAs = TreePath.parse(target);
    if (excludes.covers(sameAs, /* isDirectory= */ false) || skipped.contains(sameAs)) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "it is a hard link to " + sameAs + ", which was left out");
    }
    return Entry.link(path, inode, sameAs);
  }

  private static int id(long value) {
    if (value < Integer.MIN_VALUE || value > 0xffff_ffffL) {
      throw new FxfsException(ErrorCode.INVALID, "its owner " + value + " is not a valid id");
    }
    return (int) value;
  }

  private static FileType typeOf(TarReader.Member member) {
    TarArchiveEntry header = member.header();
    return switch (header.getLinkFlag()) {
      case 0, '0', '7', 'S' -> member.name().endsWith("/") ? FileType.DIRECTORY : FileType.REGULAR;
      case '1' -> FileType.REGULAR;
      case '2' -> FileType.SYMLINK;
      case '3' -> FileType.CHARACTER_DEVICE;
      case '4' -> FileType.BLOCK_DEVICE;
      case '5', 'D' -> FileType.DIRECTORY;
      case '6' -> FileType.FIFO;
      default ->
          throw new FxfsException(
              ErrorCode.UNSUPPORTED,
              "entries of type '"
                  + Printable.of(new byte[] {header.getLinkFlag()})
                  + "' are not read");
    };
  }

  @Override
  public DataMap open() {
    return map;
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    try {
      tar().read(into);
    } catch (IOException e) {
      throw broken(e);
    }
  }

  private FxfsException broken(Exception cause) {
    boolean early = cause instanceof EOFException;
    String where = entryName.isEmpty() ? "its start" : "or after " + shown();
    return new FxfsException(
        ErrorCode.CORRUPT,
        early
            ? name + " is truncated at " + where
            : name + " is damaged at " + where + ": " + cause.getMessage(),
        cause);
  }

  private String shown() {
    return Printable.of(entryName.getBytes(ISO_8859_1));
  }

  @Override
  public void checkUnchanged() {
    // An entry has one state.
  }

  @Override
  public void giveUpFile(FxfsException failure) {
    throw failure;
  }

  @Override
  public void close() {
    // The stream is the caller's.
  }
}
