package dev.fxfs.internal.tools.shared;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.shared.History;
import dev.fxfs.internal.shared.Operation;
import java.io.Closeable;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.HashMap;
import java.util.Map;

/** Performs a history's operations as system calls, on descriptors that stay open. */
final class MountClient implements History.Client, Closeable {
  private final Path directory;
  private final Object sizes;
  private final Map<String, RandomAccessFile> files = new HashMap<>();
  private final Map<String, FileOutputStream> ends = new HashMap<>();

  /**
   * The clients of one mount share the monitor {@code sizes}. While one of them truncates a file,
   * Linux answers another's {@code fstat} with its own last size, whatever the reply says.
   */
  MountClient(Path directory, Object sizes) throws IOException {
    this.directory = directory;
    this.sizes = sizes;
    for (String name : Operation.FILES) {
      files.put(name, new RandomAccessFile(directory.resolve(name).toFile(), "rw"));
      ends.put(name, new FileOutputStream(directory.resolve(name).toFile(), true));
    }
  }

  @Override
  public String perform(Operation operation) throws IOException {
    try {
      return attempt(operation);
    } catch (FileAlreadyExistsException e) {
      return Operation.EXISTS;
    } catch (NoSuchFileException e) {
      return Operation.MISSING;
    }
  }

  private String attempt(Operation operation) throws IOException {
    Path path = directory.resolve(operation.name());
    RandomAccessFile file = files.get(operation.name());
    byte[] text = operation.text().getBytes(ISO_8859_1);
    switch (operation.kind()) {
      case SYMLINK -> Files.createSymbolicLink(path, Path.of(operation.text()));
      case UNLINK -> Files.delete(path);
      case RENAME ->
          Files.move(path, directory.resolve(operation.text()), StandardCopyOption.ATOMIC_MOVE);
      case WRITE -> file.getChannel().write(ByteBuffer.wrap(text), operation.number());
      case APPEND -> ends.get(operation.name()).write(text);
      case TRUNCATE -> {
        synchronized (sizes) {
          file.setLength(operation.number());
        }
      }
      case READLINK -> {
        return Files.readSymbolicLink(path).toString();
      }
      case READ -> {
        ByteBuffer bytes = ByteBuffer.allocate(64 << 10);
        file.getChannel().read(bytes, 0);
        return new String(bytes.array(), 0, bytes.position(), ISO_8859_1);
      }
      case SIZE -> {
        synchronized (sizes) {
          return String.valueOf(file.length());
        }
      }
    }
    return Operation.OK;
  }

  @Override
  public void close() throws IOException {
    for (String name : Operation.FILES) {
      files.get(name).close();
      ends.get(name).close();
    }
  }
}
