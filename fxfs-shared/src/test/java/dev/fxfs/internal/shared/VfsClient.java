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
import java.util.HashMap;
import java.util.Map;

/** Performs a history's operations on a {@link Vfs}. */
final class VfsClient implements History.Client {
  private final Vfs vfs;
  private final Map<String, Long> files = new HashMap<>();

  VfsClient(Vfs vfs) {
    this.vfs = vfs;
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
    switch (operation.kind()) {
      case SYMLINK -> vfs.forget(vfs.symlink(Vfs.ROOT, name, text, PathClient.OWNER).id(), 1);
      case UNLINK -> vfs.unlink(Vfs.ROOT, name);
      case RENAME -> vfs.rename(Vfs.ROOT, name, Vfs.ROOT, Name.of(text), RenameMode.REPLACE);
      case WRITE -> vfs.write(file, operation.number(), ByteBuffer.wrap(text));
      case APPEND -> vfs.openFiles().append(file, ByteBuffer.wrap(text), false);
      case TRUNCATE -> vfs.setAttributes(file, AttributeChange.NONE.withSize(operation.number()));
      case READLINK -> {
        return readLink(name);
      }
      case READ -> {
        ByteBuffer bytes = ByteBuffer.allocate(16 << 10);
        return new String(bytes.array(), 0, vfs.read(file, 0, bytes), UTF_8);
      }
      case SIZE -> {
        return String.valueOf(vfs.getAttributes(file).sizeBytes());
      }
    }
    return Operation.OK;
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
