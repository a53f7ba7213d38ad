package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.posix.EntryKey;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** The state that the channels on one file share, and the name of each. Thread-safe. */
final class OpenFileTable {
  private final Map<Long, OpenFile> files = new ConcurrentHashMap<>();

  /** Its monitor guards {@code locks}. {@code handles} changes only in the map's atomic updates. */
  private static final class OpenFile {
    private final Object sizeLock = new Object();
    private final Set<Handle> handles = new HashSet<>();
    private final List<FileLock> locks = new ArrayList<>();
  }

  /** One channel's reference to a file. */
  final class Handle {
    private final long inode;
    private final Runnable forget;
    private final OpenFile openFile;
    private volatile @Nullable EntryKey entry;

    /** Takes over the reference that {@code forget} drops. */
    Handle(long inode, @Nullable EntryKey entry, Runnable forget) {
      this.inode = inode;
      this.entry = entry;
      this.forget = forget;
      openFile =
          requireNonNull(
              files.compute(
                  inode,
                  (id, old) -> {
                    OpenFile file = old == null ? new OpenFile() : old;
                    file.handles.add(this);
                    return file;
                  }));
    }

    long inode() {
      return inode;
    }

    /** The name by which the file was opened, following renames. Null once it is removed. */
    @Nullable EntryKey entry() {
      return entry;
    }

    /** Serializes work that depends on the file's size, such as appends. */
    long withSizeLock(LongSupplier work) {
      synchronized (openFile.sizeLock) {
        return work.getAsLong();
      }
    }

    /** Never waits, since no other process can have the image open for writing. */
    FileLock lock(FileChannel channel, long position, long size, boolean isShared) {
      FileLock lock = new RangeLock(openFile, channel, position, size, isShared);
      synchronized (openFile) {
        if (openFile.locks.stream().anyMatch(other -> other.overlaps(position, size))) {
          throw new OverlappingFileLockException();
        }
        openFile.locks.add(lock);
      }
      return lock;
    }

    void close(FileChannel channel) {
      synchronized (openFile) {
        openFile.locks.removeIf(lock -> lock.channel().equals(channel));
      }
      files.computeIfPresent(
          inode,
          (id, file) -> {
            file.handles.remove(this);
            return file.handles.isEmpty() ? null : file;
          });
      forget.run();
    }
  }

  private static final class RangeLock extends FileLock {
    private final OpenFile file;

    RangeLock(OpenFile file, FileChannel channel, long position, long size, boolean isShared) {
      super(channel, position, size, isShared);
      this.file = file;
    }

    @Override
    public boolean isValid() {
      synchronized (file) {
        return file.locks.contains(this);
      }
    }

    @Override
    public void release() throws IOException {
      if (!channel().isOpen()) {
        throw new ClosedChannelException();
      }
      synchronized (file) {
        file.locks.remove(this);
      }
    }
  }

  /** Records that a name of a file has moved or, if {@code to} is null, has been removed. */
  void renamed(long inode, EntryKey from, @Nullable EntryKey to) {
    files.computeIfPresent(
        inode,
        (id, file) -> {
          for (Handle handle : file.handles) {
            if (from.equals(handle.entry)) {
              handle.entry = to;
            }
          }
          return file;
        });
  }
}
