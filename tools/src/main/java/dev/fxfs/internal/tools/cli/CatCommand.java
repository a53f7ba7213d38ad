package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.VolumePath;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.FileAccess;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
    description = "Write a file to standard output.",
    footer = {"%nExample:", "  fxfs cat demo.img /etc/hostname"})
final class CatCommand implements Subcommand {
  @Mixin ReadOptions volume = new ReadOptions();

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Parameters(index = "1", paramLabel = "PATH", description = FileOperands.PATH)
  String path = "";

  @Override
  public int run(Context context) {
    byte[] file = FileOperands.bytesOf(path);
    // What reads a pipe, such as a pager, may be drawing on the terminal itself.
    boolean showsProgress = Files.isRegularFile(Path.of("/proc/self/fd/1"));
    target
        .open(context, tls)
        .runOnFiles(
            volume,
            choice -> new ReadFile(choice, file),
            new Client(
                event -> {
                  if (showsProgress && event instanceof Event.Progressed progress) {
                    context
                        .terminal()
                        .progress("reading", progress.doneBytes(), progress.totalBytes());
                  }
                },
                context.toStandardOutput()));
    return DONE;
  }

  /** Streams a file's contents, and returns their length. */
  record ReadFile(VolumeChoice volume, byte[] path) implements FileRequest<Long> {
    private static final int STEP_BYTES = 1 << 20;
    private static final int REPORT_BYTES = 8 * STEP_BYTES;

    @Override
    public Long runOn(FileAccess files, Client client) {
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
                  client.send(new Event.Progressed(done, file.inode().sizeBytes()));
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
        throw Problems.withPath(Printable.of(path), e);
      }
    }
  }
}
