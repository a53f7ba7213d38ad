package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.Modes;
import dev.fxfs.internal.fuse.linux.ShownOwner;
import dev.fxfs.internal.posix.SnapshotIds;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;

/**
 * Writes the structures that describe an inode, with the back end's time-outs.
 *
 * <pre>
 * entry_out  0 node  8 generation  16 entry s  24 attribute s  32 entry ns  36 attribute ns  40 attr
 * attr_out   0 attribute s  8 attribute ns  12 unused  16 attr
 * attr       0 inode  8 size  16 sectors  24 atime  32 mtime  40 ctime  48, 52, 56 their ns
 *            60 mode  64 links  68 uid  72 gid  76 rdev  80 block size  84 flags
 * statx_out  0 attribute s  8 attribute ns  12 unused  32 statx
 * statx      0 mask  4 block size  8 flags  16 links  20 uid  24 gid  28 mode  32 inode  40 size
 *            48 sectors  56 flag mask  64 atime  80 birth  96 ctime  112 mtime  128 rdev major
 *            132 rdev minor  136 unused
 * </pre>
 */
final class InodeEncoder {
  static final int ENTRY_BYTES = 128;
  static final int BLOCK_BYTES = 4096;

  private static final int ATTR_BYTES = 88;
  private static final int STATX_UNUSED_BYTES = 120;
  private static final int STATX_BASICS_AND_BIRTH = 0xfff;

  private final Vfs vfs;
  private final ShownOwner owner;
  private final boolean cachesNames;
  private final long timeoutSeconds;
  private final int timeoutNanos;
  private final boolean kernelHoldsData;
  private final CachedHoles cachedHoles;

  InodeEncoder(
      Vfs vfs, MountMode mode, Features features, CachedHoles cachedHoles, ShownOwner owner) {
    this.vfs = vfs;
    this.owner = owner;
    Duration timeout = vfs.cachePolicy().timeout();
    this.cachedHoles = cachedHoles;
    kernelHoldsData = features.has(Features.WRITEBACK_CACHE);
    cachesNames = mode.cachesNames();
    timeoutSeconds = timeout.toSeconds();
    timeoutNanos = timeout.toNanosPart();
  }

  /** The kernel adds one to the inode's lookup count. */
  void putEntry(ByteBuffer out, Inode inode) {
    // The kernel makes the root's inode itself, with the generation 0.
    int generation = inode.id() == Vfs.ROOT ? 0 : vfs.generationOf(inode);
    boolean keepsName =
        (cachesNames || inode.isDirectory()) && !SnapshotIds.mayLoseName(inode.id());
    putEntryHead(out, inode.id(), generation, keepsName);
    putAttr(out, inode);
  }

  /** A negative entry for LOOKUP. */
  void putMissingEntry(ByteBuffer out, long directory, Name name) {
    putEntryWithoutInode(out, cachesNames && !SnapshotIds.mayAppear(directory, name));
  }

  /** In a listing, this makes the kernel look the name up if needed. */
  void putEntryWithoutInode(ByteBuffer out) {
    putEntryWithoutInode(out, cachesNames);
  }

  private void putEntryWithoutInode(ByteBuffer out, boolean keepsName) {
    putEntryHead(out, 0, 0, keepsName);
    for (int i = 0; i < ATTR_BYTES; i += Long.BYTES) {
      out.putLong(0);
    }
  }

  void putAttributes(ByteBuffer out, Inode inode) {
    putTimeout(out, inode);
    putAttr(out, inode);
  }

  void putStatx(ByteBuffer out, Inode inode) {
    putTimeout(out, inode);
    out.putLong(0).putLong(0);
    out.putInt(STATX_BASICS_AND_BIRTH).putInt(BLOCK_BYTES).putLong(0);
    out.putInt(inode.links()).putInt(owner.uidOf(inode)).putInt(owner.gidOf(inode));
    out.putShort((short) Modes.modeOf(inode)).putShort((short) 0);
    out.putLong(inode.id()).putLong(inode.sizeBytes()).putLong(sectorsOf(inode)).putLong(0);
    for (Timestamp time :
        List.of(inode.accessTime(), inode.birthTime(), inode.changeTime(), inode.modifyTime())) {
      out.putLong(time.seconds()).putInt(time.nanos()).putInt(0);
    }
    out.putInt(Modes.major(inode.device())).putInt(Modes.minor(inode.device()));
    out.put(new byte[STATX_UNUSED_BYTES]);
  }

  /** The write-back cache fills holes without a READ, so with it any file may hold data. */
  private long sectorsOf(Inode inode) {
    long sectors = cachedHoles.sectorsOf(inode);
    return sectors == 0 && kernelHoldsData && inode.type() == FileType.REGULAR ? 1 : sectors;
  }

  /** A name is not cached if an open must find what another mount has just made or replaced. */
  private void putEntryHead(ByteBuffer out, long node, int generation, boolean keepsName) {
    out.putLong(node).putLong(Integer.toUnsignedLong(generation));
    boolean keepsAttributes = !SnapshotIds.changesByItself(node);
    out.putLong(keepsName ? timeoutSeconds : 0).putLong(keepsAttributes ? timeoutSeconds : 0);
    out.putInt(keepsName ? timeoutNanos : 0).putInt(keepsAttributes ? timeoutNanos : 0);
  }

  private void putTimeout(ByteBuffer out, Inode inode) {
    boolean keeps = !SnapshotIds.changesByItself(inode.id());
    out.putLong(keeps ? timeoutSeconds : 0).putInt(keeps ? timeoutNanos : 0).putInt(0);
  }

  private void putAttr(ByteBuffer out, Inode inode) {
    out.putLong(inode.id())
        .putLong(inode.sizeBytes())
        .putLong(sectorsOf(inode))
        .putLong(inode.accessTime().seconds())
        .putLong(inode.modifyTime().seconds())
        .putLong(inode.changeTime().seconds())
        .putInt(inode.accessTime().nanos())
        .putInt(inode.modifyTime().nanos())
        .putInt(inode.changeTime().nanos())
        .putInt(Modes.modeOf(inode))
        .putInt(inode.links())
        .putInt(owner.uidOf(inode))
        .putInt(owner.gidOf(inode))
        .putInt((int) inode.device())
        .putInt(BLOCK_BYTES)
        .putInt(0);
  }
}
