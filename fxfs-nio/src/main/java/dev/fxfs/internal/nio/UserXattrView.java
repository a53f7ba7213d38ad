package dev.fxfs.internal.nio;

import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.XattrName;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystemException;
import java.nio.file.attribute.UserDefinedFileAttributeView;
import java.util.List;

/** The extended attributes of a file's {@code user} namespace, named without that prefix. */
record UserXattrView(FxfsPath path, boolean follow) implements UserDefinedFileAttributeView {
  static final String NAMESPACE = "user.";

  @Override
  public String name() {
    return "user";
  }

  @Override
  public List<String> list() throws IOException {
    return path.call(walker -> vfs().listXattrs(walker.to(path, follow).existing().id())).stream()
        .filter(name -> name.startsWith(NAMESPACE))
        .map(name -> NameCodec.decode(name.toBytes()).substring(NAMESPACE.length()))
        .toList();
  }

  @Override
  public int size(String name) throws IOException {
    return get(name).length;
  }

  @Override
  public int read(String name, ByteBuffer into) throws IOException {
    if (into.isReadOnly()) {
      throw new IllegalArgumentException("Read-only buffer");
    }
    byte[] value = get(name);
    if (value.length > into.remaining()) {
      throw new FileSystemException(path.toString(), null, "Insufficient space in buffer");
    }
    into.put(value);
    return value.length;
  }

  @Override
  public int write(String name, ByteBuffer from) throws IOException {
    byte[] value = new byte[from.remaining()];
    from.get(from.position(), value);
    path.getFileSystem()
        .modify(path, follow, id -> vfs().setXattr(id, xattr(name), value, XattrMode.ANY));
    from.position(from.limit());
    return value.length;
  }

  @Override
  public void delete(String name) throws IOException {
    path.getFileSystem().modify(path, follow, id -> vfs().removeXattr(id, xattr(name)));
  }

  byte[] get(String name) throws IOException {
    return path.call(
        walker -> {
          byte[] value = vfs().getXattr(walker.to(path, follow).existing().id(), xattr(name));
          if (value == null) {
            throw new FxfsException(ErrorCode.NO_ATTRIBUTE, "it has no attribute " + name);
          }
          return value;
        });
  }

  private Vfs vfs() {
    return path.getFileSystem().vfs();
  }

  private static XattrName xattr(String name) {
    return XattrName.of(NameCodec.encode(NAMESPACE + requireNonNull(name)));
  }
}
