package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.ListingOffsets;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.posix.ListedInode;
import dev.fxfs.internal.posix.SnapshotIds;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * READDIR and READDIRPLUS. An offset stands for the cookie of the last entry that was returned, so
 * no listing is held between requests. In READDIRPLUS an entry_out precedes each dirent.
 *
 * <pre>
 * dirent  0 inode  8 offset  16 name length  20 type  24 name, padded to a multiple of 8
 * </pre>
 */
final class ListingRequests {
  private static final Logger LOG = LoggerFactory.getLogger(ListingRequests.class);

  private static final int DIRENT_HEAD_BYTES = 24;
  private static final long DOT_COOKIE = 1;
  private static final long DOT_DOT_COOKIE = 2;

  private final ListingOffsets offsets = new ListingOffsets();
  private final Vfs vfs;
  private final int maxListingEntries;
  private final InodeEncoder encoder;
  private final AccessTimes accessTimes;

  /** Absent if the kernel caches no listing. */
  private final @Nullable ListingCacheGuard cacheGuard;

  ListingRequests(Vfs vfs, MountMode mode, InodeEncoder encoder, AccessTimes accessTimes) {
    this.vfs = vfs;
    this.encoder = encoder;
    this.maxListingEntries = mode.maxListingEntries();
    this.cacheGuard = mode.cachesNames() ? new ListingCacheGuard(vfs) : null;
    this.accessTimes = accessTimes;
  }

  void list(FuseRequest in, ByteBuffer out, FuseReply reply, boolean plus) {
    in.skip(8); // handle
    long offset = in.readLong();
    int sizeBytes = in.readInt();
    in.skip(12); // read flags, lock owner
    int openFlags = in.readInt();
    // With less room the reply could be empty, which means that the directory has ended.
    if (offset < 0 || sizeBytes < recordBytes(Name.MAX_BYTES, plus)) {
      throw FuseRequest.malformed("its offset or size is out of range");
    }
    out.limit(out.position() + Math.min(sizeBytes, out.remaining()));
    long directory = in.node();
    int start = out.position();
    if (offset < DOT_COOKIE) {
      accessTimes.noteListing(directory, openFlags);
      putDots(out, directory, DOT_COOKIE, plus);
    }
    if (offset < DOT_DOT_COOKIE) {
      Inode inode = vfs.getAttributes(directory);
      if (cacheGuard != null) {
        cacheGuard.listingBegins(inode);
      }
      putDots(out, inode.parent(), DOT_DOT_COOKIE, plus);
    }
    long afterCookie = offsets.cookieAt(directory, offset);
    int maxEntries = Math.min(out.remaining() / recordBytes(1, plus), maxListingEntries);
    // The kernel would not keep the snapshots' names, and their attributes take opening each.
    boolean withAttributes = plus && !SnapshotIds.changesByItself(directory);
    if (!withAttributes || !tryPutWithAttributes(out, directory, afterCookie, maxEntries)) {
      putNames(out, directory, afterCookie, maxEntries, plus);
    }
    if (out.position() == start && cacheGuard != null && !cacheGuard.listingEnds(directory)) {
      reply.invalidate(List.of(directory));
    }
  }

  /** Returns false if attributes cannot be read: one damaged inode must not hide its siblings. */
  private boolean tryPutWithAttributes(
      ByteBuffer out, long directory, long afterCookie, int maxEntries) {
    List<ListedInode> listing;
    try {
      listing =
          vfs.listWithAttributes(
              directory,
              afterCookie,
              maxEntries,
              out.remaining(),
              name -> recordBytes(name.length(), /* plus= */ true));
    } catch (FxfsException e) {
      LOG.warn("cannot list directory {} with attributes: {}", directory, e.getMessage());
      return false;
    }
    for (ListedInode listed : listing) {
      encoder.putEntry(out, listed.inode());
      putDirent(out, listed.entry(), offsets.after(directory, listed.entry(), listed.next()));
    }
    return true;
  }

  private void putNames(
      ByteBuffer out, long directory, long afterCookie, int maxEntries, boolean plus) {
    List<DirectoryEntry> entries = vfs.list(directory, afterCookie, maxEntries + 1);
    for (int i = 0; i < Math.min(maxEntries, entries.size()); i++) {
      DirectoryEntry entry = entries.get(i);
      if (recordBytes(entry.name().length(), plus) > out.remaining()) {
        return;
      }
      if (plus) {
        encoder.putEntryWithoutInode(out);
      }
      DirectoryEntry next = i + 1 < entries.size() ? entries.get(i + 1) : null;
      putDirent(out, entry, offsets.after(directory, entry, next));
    }
  }

  /** The cookie is also the number of dots. The kernel counts no lookup for these two. */
  private void putDots(ByteBuffer out, long inode, long cookie, boolean plus) {
    if (plus) {
      encoder.putEntryWithoutInode(out);
    }
    int dots = (int) cookie;
    out.putLong(inode).putLong(cookie).putInt(dots).putInt(Modes.direntType(FileType.DIRECTORY));
    for (int i = 0; i < dots; i++) {
      out.put((byte) '.');
    }
    pad(out, dots);
  }

  private static void putDirent(ByteBuffer out, DirectoryEntry entry, long offset) {
    int length = entry.name().length();
    out.putLong(entry.inode()).putLong(offset).putInt(length);
    out.putInt(Modes.direntType(entry.type()));
    entry.name().writeTo(out);
    pad(out, length);
  }

  private static void pad(ByteBuffer out, int nameBytes) {
    for (int i = padded(nameBytes); i > nameBytes; i--) {
      out.put((byte) 0);
    }
  }

  private static int recordBytes(int nameBytes, boolean plus) {
    return (plus ? InodeEncoder.ENTRY_BYTES : 0) + direntBytes(nameBytes);
  }

  static int direntBytes(int nameBytes) {
    return DIRENT_HEAD_BYTES + padded(nameBytes);
  }

  private static int padded(int nameBytes) {
    return (nameBytes + Long.BYTES - 1) & -Long.BYTES;
  }
}
