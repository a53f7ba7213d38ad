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
import org.apache.commons.io.function.IOSupplier;
import org.jspecify.annotations.Nullable;

/** A tar archive of any common dialect. */
public final class TarSource implements TreeSource {
  private static final int MAX_MAJOR = 0xfff;
  private static final int MAX_MINOR = 0xfffff;
  private static final String KNOWN_TYPES = "\0" + "01234567DS";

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
    entryName = member.name();
    map = member.map();
    TreePath path = null;
    try {
      if (member.header().type() == 'V') {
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
    TarHeader header = member.header();
    PaxHeader pax = member.pax();
    FileType type = typeOf(member);
    if (KNOWN_TYPES.indexOf(header.type()) < 0) {
      String flag = Printable.of(new byte[] {(byte) header.type()});
      problems.warn(
          displayPath() + " has the unknown type '" + flag + "', and is taken for a file");
    }
    Timestamp modified =
        pax.time("mtime").orElseGet(() -> new Timestamp(header.modifySeconds(), 0));
    boolean isDevice = type == FileType.CHARACTER_DEVICE || type == FileType.BLOCK_DEVICE;
    Inode inode =
        TreeEntry.attributes(
            type,
            header.mode(),
            id(pax.number("uid").orElseGet(header::uid)),
            id(pax.number("gid").orElseGet(header::gid)),
            /* links= */ 1,
            type == FileType.REGULAR ? member.sizeBytes() : 0,
            isDevice ? deviceOf(header) : 0,
            pax.time("atime").orElse(modified),
            modified);
    byte[] target = member.linkName().getBytes(ISO_8859_1);
    if (header.type() != '1') {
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

  private static long deviceOf(TarHeader header) {
    if ((header.major() & ~MAX_MAJOR) != 0 || (header.minor() & ~MAX_MINOR) != 0) {
      throw new FxfsException(ErrorCode.INVALID, "its device number is larger than Linux allows");
    }
    return Modes.device((int) header.major(), (int) header.minor());
  }

  private static int id(long value) {
    if (value < Integer.MIN_VALUE || value > 0xffff_ffffL) {
      throw new FxfsException(ErrorCode.INVALID, "its owner " + value + " is not a valid id");
    }
    return (int) value;
  }

  private static FileType typeOf(TarReader.Member member) {
    return switch (member.header().type()) {
      case 0, '0', '7', 'S' -> member.name().endsWith("/") ? FileType.DIRECTORY : FileType.REGULAR;
      case '2' -> FileType.SYMLINK;
      case '3' -> FileType.CHARACTER_DEVICE;
      case '4' -> FileType.BLOCK_DEVICE;
      case '5', 'D' -> FileType.DIRECTORY;
      case '6' -> FileType.FIFO;
      case 'M' ->
          throw new FxfsException(
              ErrorCode.UNSUPPORTED, "it continues a file from another volume of the archive");
      // A hard link, or an unknown type, which POSIX says to take for a file.
      default -> FileType.REGULAR;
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
