package dev.fxfs.internal.bench.workload;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.HashSet;
import java.util.Set;

/** A directory of the host. It must not lie in a mount that this process serves. */
public final class DirectoryTree implements FileTree {
  private final Path root;
  private final Set<FileChannel> channels = new HashSet<>();

  public DirectoryTree(Path root) {
    this.root = root;
  }

  @Override
  public void mkdir(String path) throws IOException {
    Files.createDirectory(root.resolve(path));
  }

  @Override
  public Handle create(String path) throws IOException {
    return openWith(path, StandardOpenOption.WRITE, StandardOpenOption.CREATE_NEW);
  }

  @Override
  public Handle open(String path) throws IOException {
    return openWith(path, StandardOpenOption.WRITE);
  }

  @Override
  public void rename(String from, String to) throws IOException {
    Files.move(root.resolve(from), root.resolve(to), StandardCopyOption.ATOMIC_MOVE);
  }

  @Override
  public void delete(String path) throws IOException {
    Files.delete(root.resolve(path));
  }

  @Override
  public long availableBytes() {
    return root.toFile().getUsableSpace();
  }

  @Override
  public void close() throws IOException {
    for (FileChannel channel : channels) {
      channel.close();
    }
  }

  private Handle openWith(String path, OpenOption... options) throws IOException {
    FileChannel channel = FileChannel.open(root.resolve(path), options);
    channels.add(channel);
    return new Handle() {

      @Override
      public void write(long offsetBytes, ByteBuffer from) throws IOException {
        long at = offsetBytes;
        while (from.hasRemaining()) {
          at += channel.write(from, at);
        }
      }

      @Override
      public void fsync() throws IOException {
        channel.force(/* metaData= */ true);
      }

      @Override
      public long sizeBytes() throws IOException {
        return channel.size();
      }

      @Override
      public void close() throws IOException {
        channels.remove(channel);
        channel.close();
      }
    };
  }
}
