package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.io.function.IOSupplier;
import org.jspecify.annotations.Nullable;

/** A tar archive of any common dialect. */
public final class TarSource implements TreeSource {
  private static final int MAX_MAJOR = 0xfff;
  private static final int MAX_MINOR = 0xfffff;

  /** This machine's users and groups, for ACLs that give names. */
  public interface Accounts {
    /** Takes a name or a number, and throws if there is no such account. */
    long idOf(String name, boolean isGroup);
  }

  private final IOSupplier<InputStream> input;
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
      IOSupplier<InputStream> input,
      String name,
      Excludes excludes,
      Accounts accounts,
      Problems problems) {
    this.input = input;
    this.name = name;
    this.excludes = excludes;
    this.accounts = accounts;
    this.problems = problems;
  }

  private TarReader tar() throws IOException {
    if (tar == null) {
      tar = new TarReader(input.get());
    }
    return tar;
  }

  @Override
  public @Nullable TreeEntry next() {
    try {
      for (TarReader.Member member = tar().next(); member != null; member = tar().next()) {
        TreeEntry entry = take(member);
        if (entry != null) {
          return entry;
        }
      }
      return null;
    } catch (FxfsException e) {
      throw String.valueOf(e.getMessage()).contains(name) ? e : e.in(name);
    } catch (IOException | IllegalArgumentException e) {
      throw broken(e);
    }
  }

  private @Nullable TreeEntry take(TarReader.Member member) {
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
      problems.report(displayPath(), e);
      return null;
    }
  }

  private TreeEntry describe(TreePath path, TarReader.Member member) {
    TarArchiveEntry header = member.header();
    PaxHeader pax = member.pax();
    FileType type = typeOf(member);
    Timestamp modified =
        pax.time("mtime")
            .orElse(new Timestamp(header.getLastModifiedTime().to(TimeUnit.SECONDS), 0));
    if (header.getDevMajor() > MAX_MAJOR || header.getDevMinor() > MAX_MINOR) {
      throw new FxfsException(ErrorCode.INVALID, "its device number is larger than Linux allows");
    }
    Inode inode =
        TreeEntry.attributes(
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
      return new TreeEntry(
          path, inode, type == FileType.SYMLINK ? target : new byte[0], null, pax.xattrs(accounts));
    }
    TreePath hardLinkTo = TreePath.parse(target);
    if (excludes.covers(hardLinkTo, /* isDirectory= */ false) || skipped.contains(hardLinkTo)) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, "it is a hard link to " + hardLinkTo + ", which was left out");
    }
    return TreeEntry.link(path, inode, hardLinkTo);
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
  public boolean hasEndMarker() {
    return tar != null && tar.metClosingBlock();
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
    String where =
        tar == null ? "" : entryName.isEmpty() ? " at its start" : " at or after " + displayPath();
    return new FxfsException(
        ErrorCode.CORRUPT,
        early
            ? name + " is truncated" + where
            : name + " is damaged" + where + ": " + cause.getMessage(),
        cause);
  }

  private String displayPath() {
    return Printable.of(entryName.getBytes(ISO_8859_1));
  }

  @Override
  public void checkUnchanged() {
    // A member of an archive cannot change.
  }

  @Override
  public void skipFile(FxfsException failure) {
    throw failure;
  }

  @Override
  public void close() {
    // The stream is the caller's.
  }
}
