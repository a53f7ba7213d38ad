package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.VolumePath;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.ByteBuffer;
import java.util.function.Consumer;

/** Streams a file's contents, and returns their length. */
public record ReadFile(VolumeChoice volume, byte[] path) implements FileRequest<Long> {
  private static final int STEP_BYTES = 1 << 20;
  private static final int REPORT_BYTES = 8 * STEP_BYTES;

  @Override
  public Class<Long> resultType() {
    return Long.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Long runOn(FileAccess files, Consumer<Event> events, Streams client) {
    return files.read(
        vfs -> {
          try (VolumePath file = VolumePath.find(vfs, path, /* follow= */ true)) {
            ByteBuffer buffer = ByteBuffer.allocate(STEP_BYTES);
            long done = 0;
            while (read(vfs, file.inode(), done, buffer.clear()) > 0) {
              files.requireOpen();
              client.out().write(buffer.array(), 0, buffer.position());
              done += buffer.position();
              if (done % REPORT_BYTES == 0) {
                events.accept(new Event.Progressed(done, file.inode().sizeBytes()));
              }
            }
            return done;
          }
        });
  }

  private int read(Vfs vfs, Inode inode, long offsetBytes, ByteBuffer into) {
    try {
      if (inode.type() != FileType.REGULAR) {
        throw new FxfsException(
            ErrorCode.INVALID,
            inode.isDirectory() ? "it is a directory" : "it is not a regular file");
      }
      return vfs.read(inode.id(), offsetBytes, into);
    } catch (FxfsException e) {
      throw Problems.naming(Printable.of(path), e);
    }
  }
}
