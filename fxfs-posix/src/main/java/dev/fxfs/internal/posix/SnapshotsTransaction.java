package dev.fxfs.internal.posix;

import static dev.fxfs.internal.posix.SnapshotIds.covers;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.RangeProgress;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Passes reads of {@link SnapshotIds} to the {@link SnapshotTree}, and all else to a transaction of
 * a back end that has one client. A change begins with {@link #forUpdate}, which refuses those ids.
 */
final class SnapshotsTransaction implements BackendTransaction {
  /** The work changes {@code .fxfs}, and must be run again once that is a real directory. */
  static final class NeedsRealDirectory extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  private final BackendTransaction live;
  private final SnapshotTree tree;
  private final Map<Long, Long> references;

  /** Work that changes the root's entries sees only the real ones. */
  private boolean changesRoot;

  /** What the id of {@code .fxfs} stands for in this transaction, or 0 until that is needed. */
  private long top;

  SnapshotsTransaction(BackendTransaction live, SnapshotTree tree, Map<Long, Long> references) {
    this.live = live;
    this.tree = tree;
    this.references = references;
  }

  /** A client may still use the id that {@code .fxfs} had before it became a real directory. */
  private long resolve(long id) {
    if (id != SnapshotIds.TOP) {
      return id;
    }
    if (top == 0) {
      live.forShare(Backend.ROOT);
      DirectoryEntry real = live.lookup(Backend.ROOT, SnapshotIds.TOP_NAME);
      top = real != null && real.type() == FileType.DIRECTORY ? real.inode() : id;
    }
    return top;
  }

  private long toChange(long given) {
    long id = resolve(given);
    if (id == SnapshotIds.TOP) {
      throw new NeedsRealDirectory();
    }
    return id;
  }

  private Inode shown(long id) {
    return SnapshotIds.changesByItself(id)
        ? tree.directory(id, live.peek(Backend.ROOT))
        : tree.inode(id);
  }

  @Override
  public Inode forUpdate(long given) {
    long id = resolve(given);
    if (id == SnapshotIds.TOP) {
      // Work that fails before it changes anything must not make the directory real.
      return shown(id);
    }
    SnapshotIds.requireLive(id);
    changesRoot |= id == Backend.ROOT;
    return live.forUpdate(id);
  }

  @Override
  public Inode forShare(long given) {
    long id = resolve(given);
    return covers(id) ? shown(id) : live.forShare(id);
  }

  @Override
  public Inode peek(long given) {
    long id = resolve(given);
    return covers(id) ? shown(id) : live.peek(id);
  }

  @Override
  public void put(Inode inode) {
    toChange(inode.id());
    if (covers(inode.parent())) {
      toChange(inode.parent());
      // The rename's check for cycles knew the new parent only by its old id. mv then copies.
      throw new FxfsException(ErrorCode.CROSS_DEVICE, "'.fxfs' has just become a real directory");
    }
    live.put(inode);
  }

  @Override
  public @Nullable DirectoryEntry lookup(long given, Name name) {
    long directory = resolve(given);
    if (covers(directory)) {
      return tree.lookup(directory, name);
    }
    DirectoryEntry real = live.lookup(directory, name);
    boolean isTop =
        real == null
            && directory == Backend.ROOT
            && !changesRoot
            && name.equals(SnapshotIds.TOP_NAME);
    return isTop ? tree.top() : real;
  }

  @Override
  public List<DirectoryEntry> list(long given, long afterCookie, int max) {
    long id = resolve(given);
    return covers(id) ? tree.list(id, afterCookie, max) : live.list(id, afterCookie, max);
  }

  /**
   * Counts at once. A count that a failed transaction leaves only costs a needless invalidation.
   */
  @Override
  public void retain(long given) {
    long id = resolve(given);
    if (covers(id)) {
      references.merge(id, 1L, Long::sum);
    } else {
      live.retain(id);
    }
  }

  @Override
  public void read(Inode inode, long offsetBytes, ByteBuffer into) {
    if (covers(inode.id())) {
      tree.read(inode.id(), offsetBytes, into);
    } else {
      live.read(inode, offsetBytes, into);
    }
  }

  @Override
  public long seek(Inode inode, long offsetBytes, boolean forData) {
    return covers(inode.id())
        ? tree.seek(inode.id(), offsetBytes, forData)
        : live.seek(inode, offsetBytes, forData);
  }

  /** A snapshot's blocks cannot be shared, since the volume may have dropped them. */
  @Override
  public RangeProgress copy(
      Inode source, long sourceOffset, Inode target, long targetOffset, long lengthBytes) {
    return covers(source.id())
        ? BackendTransaction.super.copy(source, sourceOffset, target, targetOffset, lengthBytes)
        : live.copy(source, sourceOffset, target, targetOffset, lengthBytes);
  }

  @Override
  public byte @Nullable [] getXattr(long given, XattrName name) {
    long id = resolve(given);
    return covers(id) ? tree.getXattr(id, name) : live.getXattr(id, name);
  }

  @Override
  public List<XattrName> listXattrs(long given) {
    long id = resolve(given);
    return covers(id) ? tree.listXattrs(id) : live.listXattrs(id);
  }

  @Override
  public void putXattr(long id, XattrName name, byte[] value) {
    live.putXattr(toChange(id), name, value);
  }

  @Override
  public void removeXattr(long id, XattrName name) {
    live.removeXattr(toChange(id), name);
  }

  @Override
  public void addEntry(long directory, Name name, long child, FileType type) {
    live.addEntry(toChange(directory), name, child, type);
  }

  @Override
  public void removeEntry(long directory, Name name, long child) {
    live.removeEntry(toChange(directory), name, child);
  }

  @Override
  public int maxWriteBytes() {
    return live.maxWriteBytes();
  }

  @Override
  public void lockRenames() {
    live.lockRenames();
  }

  @Override
  public long newInodeId() {
    return live.newInodeId();
  }

  @Override
  public void orphan(long id) {
    live.orphan(id);
  }

  @Override
  public void cancelOrphan(long id) {
    live.cancelOrphan(id);
  }

  @Override
  public void freesSpace() {
    live.freesSpace();
  }

  @Override
  public void writesBack() {
    live.writesBack();
  }

  @Override
  public Inode write(Inode inode, long offsetBytes, ByteBuffer from) {
    return live.write(inode, offsetBytes, from);
  }

  @Override
  public Inode resize(Inode inode, long sizeBytes) {
    return live.resize(inode, sizeBytes);
  }

  @Override
  public RangeProgress reserve(Inode inode, long offsetBytes, long lengthBytes) {
    return live.reserve(inode, offsetBytes, lengthBytes);
  }

  @Override
  public RangeProgress punchHole(Inode inode, long offsetBytes, long lengthBytes) {
    return live.punchHole(inode, offsetBytes, lengthBytes);
  }
}
