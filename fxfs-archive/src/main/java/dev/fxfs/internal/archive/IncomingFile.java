package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A file that is being imported into a volume, where it has no name until it is complete. If an old
 * file may have the same contents, nothing is written until they turn out to differ.
 */
final class IncomingFile implements AutoCloseable {
  private static final int COMPARED_BYTES = 64 << 10;

  private final VolumeEditor editor;
  private final Vfs vfs;
  private final long directory;
  private final TreeEntry entry;

  /** The old file, while it matches the data received so far. The caller holds its reference. */
  private @Nullable Inode matchingOld;

  private DataMap map = new DataMap();
  private long comparedBytes;

  /** The new file, once there is one. */
  private long id;

  IncomingFile(VolumeEditor editor, long directory, TreeEntry entry, @Nullable Inode matchingOld) {
    this.editor = editor;
    this.vfs = editor.vfs();
    this.directory = directory;
    this.entry = entry;
    this.matchingOld = matchingOld;
  }

  void open(DataMap ranges) {
    map = ranges;
  }

  void write(long offsetBytes, ByteBuffer data) {
    if (matchingOld != null
        && isZeroUpTo(matchingOld, offsetBytes)
        && matches(matchingOld, offsetBytes, data)) {
      comparedBytes = offsetBytes + data.remaining();
      return;
    }
    create();
    editor.write(id, offsetBytes, data);
  }

  /** Valid after the last write. */
  boolean equalsOldFile() {
    return matchingOld != null && isZeroUpTo(matchingOld, entry.inode().sizeBytes());
  }

  /** Returns the finished file, which still has no name. */
  long complete() {
    create();
    long sizeBytes = entry.inode().sizeBytes();
    if (map.end() < sizeBytes) {
      editor.growingIfFull(() -> vfs.setAttributes(id, AttributeChange.NONE.withSize(sizeBytes)));
    }
    editor.setAttributes(id, entry);
    return id;
  }

  private void create() {
    if (id != 0) {
      return;
    }
    Owner owner = new Owner(entry.inode().uid(), entry.inode().gid());
    id = editor.growingIfFull(() -> vfs.createUnnamed(directory, 0600, owner)).id();
    Inode old = matchingOld;
    matchingOld = null;
    for (int i = 0; old != null && i < map.count() && map.start(i) < comparedBytes; i++) {
      long end = Math.min(map.end(i), comparedBytes);
      for (long at = map.start(i); at < end; ) {
        long from = at;
        long count = editor.growingIfFull(() -> vfs.copy(old.id(), from, id, from, end - from));
        if (count == 0) {
          throw replacedMeanwhile();
        }
        at += count;
      }
    }
    if (old != null && !vfs.getAttributes(old.id()).modifyTime().equals(old.modifyTime())) {
      throw replacedMeanwhile();
    }
  }

  private static FxfsException replacedMeanwhile() {
    return new FxfsException(ErrorCode.INVALID, "another program wrote to it meanwhile");
  }

  private boolean matches(Inode old, long offsetBytes, ByteBuffer data) {
    ByteBuffer stored = ByteBuffer.allocate(Math.min(data.remaining(), COMPARED_BYTES));
    for (int done = 0; done < data.remaining(); done += stored.capacity()) {
      int count = Math.min(stored.capacity(), data.remaining() - done);
      try {
        vfs.read(old.id(), offsetBytes + done, stored.clear().limit(count));
      } catch (FxfsException damaged) {
        return false;
      }
      if (!stored.flip().equals(data.slice(data.position() + done, count))) {
        return false;
      }
    }
    return true;
  }

  /** Whether the old file has zeros where the new one has a hole. */
  private boolean isZeroUpTo(Inode old, long end) {
    for (long at = comparedBytes; at < end; at += COMPARED_BYTES) {
      at = vfs.seekData(old.id(), at);
      if (at < 0 || at >= end) {
        return true;
      } else if (!matches(old, at, ByteBuffer.allocate((int) Math.min(end - at, COMPARED_BYTES)))) {
        return false;
      }
    }
    return true;
  }

  /** Deletes the new file if it was not given a name. */
  @Override
  public void close() {
    if (id != 0) {
      vfs.forget(id, 1);
    }
  }
}
