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

/** What the channels on one file share: its locks, its end, and word of its names. Thread-safe. */
final class OpenFileTable {
  private final Map<Long, OpenFile> files = new ConcurrentHashMap<>();

  /** Its monitor guards the locks. The handles change only within the map's own updates. */
  private static final class OpenFile {
    private final Object sizeLock = new Object();
    private final Set<Handle> handles = new HashSet<>();
    private final List<FileLock> locks = new ArrayList<>();
  }

  /** One channel's hold on a file. */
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

    /** What has become of the name by which the file was opened. */
    @Nullable EntryKey entry() {
      return entry;
    }

    /** Runs work that depends on the file's size, such as an append, apart from all other such. */
    long withSizeLock(LongSupplier work) {
      synchronized (openFile.sizeLock) {
        return work.getAsLong();
      }
    }

    /** No other process has the image open for writing, so there is never one to wait for. */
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

  /** Notes that a name of a file has moved, or with null that it is gone. */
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
