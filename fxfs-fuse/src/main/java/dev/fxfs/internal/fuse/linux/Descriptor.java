package dev.fxfs.internal.fuse.linux;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A file descriptor for one of the host's files, of any type. Names are single components, and no
 * symlink among them is followed, so whatever is reached from a directory lies in it.
 *
 * <p>Descriptors that stem from one {@link #at} share a buffer, and are for one thread at a time. A
 * failure is an {@link FxfsException} that names no file.
 */
public final class Descriptor implements AutoCloseable {
  /** The most that one read or write moves. */
  public static final int MAX_TRANSFER_BYTES = 1 << 20;

  private static final int AT_FDCWD = -100;
  private static final int AT_REMOVEDIR = 0x200;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int O_CREATE_NEW = 01 | 0100 | 0200;
  private static final int O_PATH = 010000000;
  private static final int STATX_BASIC_STATS = 0x7ff;
  private static final int LOOP_GET_STATUS64 = 0x4C05;
  private static final int SEEK_DATA = 3;
  private static final int SEEK_HOLE = 4;
  private static final int XATTR_BYTES = 64 << 10;
  private static final int LISTING_BYTES = 32 << 10;

  // The buffer holds two strings, and then the data.
  private static final int STRING_BYTES = 4096;
  private static final int DATA = 2 * STRING_BYTES;

  /**
   * A file's attributes.
   *
   * @param fileSystem the number of the device that it is on, encoded like {@link Inode#device}
   */
  public record Status(long fileSystem, Inode inode) {}

  private final NativeBuffer buffer;
  private int number;

  private Descriptor(NativeBuffer buffer, long number) {
    this.buffer = buffer;
    this.number = (int) number;
  }

  /** Follows a path that the user gave, symlinks included. */
  public static Descriptor at(Path path) {
    SystemCall.checkAvailable();
    Descriptor here = new Descriptor(NativeBuffer.allocate(DATA + MAX_TRANSFER_BYTES), AT_FDCWD);
    return here.open(
        here.string(0, CStrings.exact(path).getBytes(Messages.LOCALE_CHARSET)), O_PATH, "open it");
  }

  /** Opens an entry of this directory with {@code O_PATH}, or returns null if there is none. */
  public @Nullable Descriptor find(Name name) {
    int flags = O_PATH | SystemCall.noFollow() | Libc.O_CLOEXEC;
    long result = SystemCall.OPENAT.call(number, nameArgument(name), flags, 0, 0);
    return result == -Errno.ENOENT ? null : new Descriptor(buffer, check(result, "open it"));
  }

  /** The same for an entry that must exist. */
  public Descriptor child(Name name) {
    return open(nameArgument(name), O_PATH | SystemCall.noFollow(), "open it");
  }

  /** Opens this file or directory for reading. */
  public Descriptor openToRead() {
    return open(procPath(), Libc.O_RDONLY, "read it");
  }

  /** Makes a file in this directory that only its owner may use, and opens it for writing. */
  public Descriptor createFile(Name name) {
    return open(nameArgument(name), O_CREATE_NEW, "create it");
  }

  private Descriptor open(long path, int flags, String attempt) {
    long result = SystemCall.OPENAT.call(number, path, flags | Libc.O_CLOEXEC, 0600, 0);
    return new Descriptor(buffer, check(result, attempt));
  }

  /** Makes a directory or a special file that only its owner may use. */
  public void create(Name name, FileType type, long device) {
    check(
        type == FileType.DIRECTORY
            ? SystemCall.MKDIRAT.call(number, nameArgument(name), 0700, 0, 0)
            : SystemCall.MKNODAT.call(
                number, nameArgument(name), Modes.modeOf(type, 0600), device, 0),
        "create it");
  }

  public void symlink(Name name, byte[] target) {
    check(
        SystemCall.SYMLINKAT.call(string(1, target), number, nameArgument(name), 0, 0),
        "create it");
  }

  /** Gives an entry of this directory a second name in it. */
  public void link(Name name, Name second) {
    long other = string(1, second.toBytes());
    check(SystemCall.LINKAT.call(number, nameArgument(name), number, other, 0), "link it");
  }

  public void rename(Name name, Descriptor directory, Name newName) {
    long other = string(1, newName.toBytes());
    check(
        SystemCall.RENAMEAT2.call(number, nameArgument(name), directory.number, other, 0),
        "put it in place");
  }

  public void remove(Name name, boolean asDirectory) {
    int flags = asDirectory ? AT_REMOVEDIR : 0;
    check(SystemCall.UNLINKAT.call(number, nameArgument(name), flags, 0, 0), "remove it");
  }

  /** The next batch of names from a directory that is open for reading. Empty at its end. */
  public List<Name> nextNames() {
    List<Name> names = new ArrayList<>();
    long length;
    do {
      length = check(SystemCall.GETDENTS.call(number, data(), LISTING_BYTES, 0, 0), "list it");
      // linux_dirent64: 0 inode  8 offset  16 length  18 type  19 name
      for (int at = DATA; at < DATA + length; at += buffer.bytes().getChar(at + 16)) {
        byte[] name = stringAt(at + 19);
        if (!Arrays.equals(name, new byte[] {'.'}) && !Arrays.equals(name, new byte[] {'.', '.'})) {
          names.add(Name.of(name));
        }
      }
    } while (names.isEmpty() && length > 0);
    return names;
  }

  public Status status() {
    long empty = string(0, new byte[0]);
    check(
        SystemCall.STATX.call(number, empty, AT_EMPTY_PATH, STATX_BASIC_STATS, data()),
        "examine it");
    // statx: 16 links  20 uid  24 gid  28 mode  32 inode  40 size  48 sectors  64 atime  96 ctime
    //        112 mtime  128 device node's number  136 file system's
    ByteBuffer bytes = buffer.bytes();
    int mode = bytes.getChar(DATA + 28);
    return new Status(
        deviceAt(136),
        new Inode(
            bytes.getLong(DATA + 32),
            Modes.typeOf(mode),
            mode & Inode.PERMISSION_BITS,
            bytes.getInt(DATA + 20),
            bytes.getInt(DATA + 24),
            bytes.getInt(DATA + 16),
            bytes.getLong(DATA + 40),
            bytes.getLong(DATA + 48) * 512,
            deviceAt(128),
            /* parent= */ 0,
            timeAt(64),
            timeAt(112),
            timeAt(96),
            timeAt(96),
            /* flags= */ Set.of()));
  }

  /** Whether this is a loop device over {@code file}. */
  public boolean isLoopDeviceOver(Descriptor file) {
    Status backing = file.status();
    // loop_info64: 0 the number of the file's file system  8 its inode
    return SystemCall.IOCTL.call(number, LOOP_GET_STATUS64, data(), 0, 0) == 0
        && buffer.bytes().getLong(DATA) == backing.fileSystem()
        && buffer.bytes().getLong(DATA + 8) == backing.inode().id();
  }

  private long deviceAt(int at) {
    return Modes.device(buffer.bytes().getInt(DATA + at), buffer.bytes().getInt(DATA + at + 4));
  }

  private Timestamp timeAt(int at) {
    return new Timestamp(buffer.bytes().getLong(DATA + at), buffer.bytes().getInt(DATA + at + 8));
  }

  public byte[] readLink() {
    long empty = string(0, new byte[0]);
    return copyOut(
        DATA, check(SystemCall.READLINKAT.call(number, empty, data(), STRING_BYTES, 0), "read it"));
  }

  /** The extended attributes that this user may see, including ACLs. */
  public SortedMap<XattrName, byte[]> xattrs() {
    long length = SystemCall.LISTXATTR.call(procPath(), data(), XATTR_BYTES, 0, 0);
    length = length == -Errno.EOPNOTSUPP ? 0 : check(length, "list its extended attributes");
    List<byte[]> names = new ArrayList<>();
    for (int at = DATA; at < DATA + length; at += names.get(names.size() - 1).length + 1) {
      names.add(stringAt(at));
    }
    SortedMap<XattrName, byte[]> xattrs = new TreeMap<>();
    for (byte[] name : names) {
      long size = SystemCall.GETXATTR.call(procPath(), string(1, name), data(), XATTR_BYTES, 0);
      if (size != -Errno.ENODATA) {
        xattrs.put(XattrName.of(name), copyOut(DATA, check(size, "read its extended attributes")));
      }
    }
    return xattrs;
  }

  /** Returns false if this user may not set it, or the file system cannot hold it. */
  public boolean trySetXattr(XattrName name, byte[] value) {
    buffer.bytes().put(DATA, value);
    long result =
        SystemCall.SETXATTR.call(procPath(), string(1, name.toBytes()), data(), value.length, 0);
    // ext4 has one block for a file's attributes, and says ENOSPC beyond it.
    return result != -Errno.ENOSPC && checkUnlessRefused(result, "set its extended attributes");
  }

  /** Does nothing if there is none, or it cannot be removed. */
  public void dropXattr(XattrName name) {
    long result = SystemCall.REMOVEXATTR.call(procPath(), string(1, name.toBytes()), 0, 0, 0);
    checkUnlessRefused(result == -Errno.ENODATA ? 0 : result, "remove its extended attributes");
  }

  /** Returns false if it is not allowed, as do the next two. An id of -1 stays as it is. */
  @CanIgnoreReturnValue
  public boolean trySetOwner(int uid, int gid) {
    return checkUnlessRefused(
        SystemCall.FCHOWNAT.call(AT_FDCWD, procPath(), uid, gid, 0), "set its owner");
  }

  @CanIgnoreReturnValue
  public boolean trySetPermissions(int permissions) {
    return checkUnlessRefused(
        SystemCall.FCHMODAT.call(AT_FDCWD, procPath(), permissions, 0, 0), "set its mode");
  }

  public boolean trySetTimes(Timestamp access, Timestamp modify) {
    buffer.bytes().putLong(DATA, access.seconds()).putLong(DATA + 8, access.nanos());
    buffer.bytes().putLong(DATA + 16, modify.seconds()).putLong(DATA + 24, modify.nanos());
    return checkUnlessRefused(
        SystemCall.UTIMENSAT.call(AT_FDCWD, procPath(), data(), 0, 0), "set its times");
  }

  /** Where data or a hole next begins, or -1 if nowhere. */
  public long seek(long offsetBytes, boolean forData) {
    long found = SystemCall.LSEEK.call(number, offsetBytes, forData ? SEEK_DATA : SEEK_HOLE, 0, 0);
    if (found == -Errno.EINVAL) {
      // This file system knows no holes.
      return forData ? offsetBytes : -1;
    }
    return found == -Errno.ENXIO ? -1 : check(found, "read it");
  }

  /** Advances the buffer by the count returned, which is 0 at the end of the file. */
  public int read(long offsetBytes, ByteBuffer into) {
    int wanted = Math.min(into.remaining(), MAX_TRANSFER_BYTES);
    int count =
        (int) check(SystemCall.PREAD.call(number, data(), wanted, offsetBytes, 0), "read it");
    into.put(buffer.bytes().slice(DATA, count));
    return count;
  }

  /** Writes all that remains, which is at most {@link #MAX_TRANSFER_BYTES}. */
  public void write(long offsetBytes, ByteBuffer from) {
    int length = from.remaining();
    buffer.bytes().slice(DATA, length).put(from);
    for (long done = 0; done < length; ) {
      long count =
          SystemCall.PWRITE.call(number, data() + done, length - done, offsetBytes + done, 0);
      done += check(count == 0 ? -Errno.ENOSPC : count, "write it");
    }
  }

  public void resize(long sizeBytes) {
    check(SystemCall.FTRUNCATE.call(number, sizeBytes, 0, 0, 0), "write it");
  }

  /** Makes the whole file system of an open file durable. */
  public void syncFileSystem() {
    check(SystemCall.SYNCFS.call(number, 0, 0, 0, 0), "sync it");
  }

  /** A network file system may report a lost write here. */
  @Override
  public void close() {
    int open = number;
    number = -1;
    if (open >= 0) {
      check(SystemCall.CLOSE.call(open, 0, 0, 0, 0), "close it");
    }
  }

  /** A path to this file itself, even if it is a symlink, for calls that take no descriptor. */
  private long procPath() {
    return string(0, ("/proc/self/fd/" + number).getBytes(StandardCharsets.US_ASCII));
  }

  private long nameArgument(Name name) {
    return string(0, name.toBytes());
  }

  private long string(int slot, byte[] bytes) {
    check(bytes.length < STRING_BYTES ? 0 : -Errno.ENAMETOOLONG, "name it");
    int at = slot * STRING_BYTES;
    buffer.bytes().put(at, bytes).put(at + bytes.length, (byte) 0);
    return buffer.address() + at;
  }

  private byte[] stringAt(int at) {
    int end = at;
    while (buffer.bytes().get(end) != 0) {
      end++;
    }
    return copyOut(at, end - at);
  }

  private long data() {
    return buffer.address() + DATA;
  }

  private byte[] copyOut(int at, long lengthBytes) {
    byte[] bytes = new byte[(int) lengthBytes];
    buffer.bytes().get(at, bytes);
    return bytes;
  }

  @CanIgnoreReturnValue
  private static boolean checkUnlessRefused(long result, String attempt) {
    return switch ((int) -result) {
      case Errno.EPERM, Errno.EACCES, Errno.EINVAL, Errno.EOPNOTSUPP, Errno.E2BIG, Errno.ERANGE ->
          false;
      default -> check(result, attempt) >= 0;
    };
  }

  @CanIgnoreReturnValue
  private static long check(long result, String attempt) {
    if (result < 0) {
      throw Errno.failure("cannot " + attempt, (int) -result);
    }
    return result;
  }
}
