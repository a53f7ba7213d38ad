package dev.fxfs.internal.shared;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.OpenMode;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;

/** Performs a history's operations on a {@link Vfs}. */
final class VfsClient implements History.Client {
  private final Vfs vfs;
  private final int scale;
  private final Map<String, Long> files = new HashMap<>();

  /** Each character of the model's files is stored as {@code scale} equal bytes. */
  VfsClient(Vfs vfs, int scale) {
    this.vfs = vfs;
    this.scale = scale;
    for (String name : Operation.FILES) {
      files.put(
          name,
          vfs.openFiles()
              .createOrOpen(Vfs.ROOT, Name.of(name), 0644, PathClient.OWNER, OpenMode.READ)
              .id());
    }
  }

  @Override
  public String perform(Operation operation) {
    try {
      return attempt(operation);
    } catch (FxfsException e) {
      return switch (e.code()) {
        case EXISTS -> Operation.EXISTS;
        case NOT_FOUND -> Operation.MISSING;
        case IO -> null;
        default -> throw e;
      };
    }
  }

  private String attempt(Operation operation) {
    Name name = Name.of(operation.name());
    long file = files.getOrDefault(operation.name(), 0L);
    byte[] text = operation.text().getBytes(UTF_8);
    long offset = (long) operation.number() * scale;
    switch (operation.kind()) {
      case SYMLINK -> vfs.forget(vfs.symlink(Vfs.ROOT, name, text, PathClient.OWNER).id(), 1);
      case UNLINK -> vfs.unlink(Vfs.ROOT, name);
      case RENAME -> vfs.rename(Vfs.ROOT, name, Vfs.ROOT, Name.of(text), RenameMode.REPLACE);
      case WRITE -> vfs.write(file, offset, scaled(text));
      case APPEND -> vfs.openFiles().append(file, scaled(text), false);
      case TRUNCATE -> vfs.setAttributes(file, AttributeChange.NONE.withSize(offset));
      case READLINK -> {
        return readLink(name);
      }
      case READ -> {
        return read(file);
      }
      case SIZE -> {
        return String.valueOf(vfs.getAttributes(file).sizeBytes() / scale);
      }
    }
    return Operation.OK;
  }

  private ByteBuffer scaled(byte[] text) {
    byte[] bytes = new byte[text.length * scale];
    for (int i = 0; i < text.length; i++) {
      Arrays.fill(bytes, i * scale, (i + 1) * scale, text[i]);
    }
    return ByteBuffer.wrap(bytes);
  }

  private String read(long file) {
    ByteBuffer bytes = ByteBuffer.allocate((16 << 10) * scale);
    byte[] text = new byte[vfs.read(file, 0, bytes) / scale];
    for (int i = 0; i < text.length; i++) {
      text[i] = bytes.get(i * scale);
    }
    return bytes.flip().equals(scaled(text)) ? new String(text, UTF_8) : "a torn character";
  }

  /** As the kernel does, looks again if another mount has deleted what the name led to. */
  private String readLink(Name name) {
    while (true) {
      Inode link = vfs.lookup(Vfs.ROOT, name);
      if (link == null) {
        return Operation.MISSING;
      }
      try {
        return new String(vfs.readLink(link.id()), UTF_8);
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.NOT_FOUND) {
          throw e;
        }
      } finally {
        vfs.forget(link.id(), 1);
      }
    }
  }
}
