package dev.fxfs.internal.nio;

import static java.nio.file.StandardOpenOption.WRITE;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.ResolvedPath;
import dev.fxfs.internal.posix.backend.Inode;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Set;

/**
 * Makes {@code REPLACE_EXISTING} atomic when the source is a stream or belongs to another provider.
 * The JDK deletes the target and then creates it. Here the deletion is only noted, and the creation
 * that follows on the same thread replaces the target.
 */
final class CrossProviderReplacement {
  /** Holds text and not a path, so that a copy that fails halfway keeps no file system alive. */
  @SuppressWarnings("ThreadLocalUsage") // A process has one provider, or very few.
  private final ThreadLocal<String> pending = new ThreadLocal<>();

  /** Throws what the deletion would throw, and otherwise returns whether the target exists. */
  boolean postponeDeletion(FxfsPath target, JdkCaller caller) throws IOException {
    return target.call(
        walker -> {
          target.getFileSystem().checkWritable();
          ResolvedPath resolved = walker.to(target, /* follow= */ false);
          Inode old = resolved.inode();
          if (old == null) {
            return false;
          }
          resolved.requireEntry();
          if (old.isDirectory() && old.sizeBytes() > 0) {
            throw new FxfsException(ErrorCode.NOT_EMPTY, "Directory not empty");
          }
          pending.set(describe(target, caller));
          return true;
        });
  }

  /** Whether this thread has postponed a deletion. If not, the caller need not walk the stack. */
  boolean isPending() {
    return pending.get() != null;
  }

  /** Whether this creation belongs to the postponed deletion, which is forgotten either way. */
  boolean take(Path target, JdkCaller caller) {
    String postponed = pending.get();
    pending.remove();
    return describe(target, caller).equals(postponed);
  }

  /** A stream whose file replaces the target when it is closed, unless a write has failed. */
  static OutputStream newOutputStream(FxfsPath target) throws IOException {
    FxfsFileSystem fileSystem = target.getFileSystem();
    return target.call(
        walker -> {
          long directory = walker.to(target, /* follow= */ false).requireEntry().directory();
          Inode file =
              walker.hold(fileSystem.vfs().createUnnamed(directory, 0666, fileSystem.owner()));
          OpenFileTable.Handle handle =
              fileSystem.openFiles().new Handle(file.id(), null, walker.keep(file));
          FileChannel channel =
              new FxfsChannel(
                  target, handle, new FileOpener(Set.of(WRITE)), /* interruptible= */ false);
          return new ReplacingStream(target, file, fileSystem.opened(channel));
        });
  }

  private static String describe(Path target, JdkCaller caller) {
    return caller + " " + target.toUri();
  }

  private static final class ReplacingStream extends OutputStream {
    private final FxfsPath target;
    private final Inode file;
    private final FileChannel channel;
    private boolean complete = true;

    ReplacingStream(FxfsPath target, Inode file, FileChannel channel) {
      this.target = target;
      this.file = file;
      this.channel = channel;
    }

    @Override
    public void write(int value) throws IOException {
      write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
      boolean wasComplete = complete;
      complete = false;
      channel.write(ByteBuffer.wrap(bytes, offset, length));
      complete = wasComplete;
    }

    @Override
    public void close() throws IOException {
      try (channel) {
        if (complete) {
          complete = false;
          target.edit(
              (editor, resolved) -> editor.linkUnnamed(resolved, /* replace= */ true, file));
        }
      }
    }
  }
}
