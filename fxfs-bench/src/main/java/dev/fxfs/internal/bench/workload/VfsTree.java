package dev.fxfs.internal.bench.workload;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;

/** Calls a {@link Vfs} as the kernel would, with no mount between. */
public final class VfsTree implements FileTree {
  private final Vfs vfs;
  private final Owner owner;
  private final Map<String, Long> directories = new HashMap<>();

  public VfsTree(Vfs vfs, Owner owner) {
    this.vfs = vfs;
    this.owner = owner;
  }

  @Override
  public void mkdir(String path) {
    Inode made = vfs.create(parent(path), name(path), FileType.DIRECTORY, 0755, 0, owner);
    directories.put(path, made.id());
  }

  @Override
  public Handle create(String path) {
    return new VfsHandle(
        vfs, vfs.create(parent(path), name(path), FileType.REGULAR, 0644, 0, owner).id());
  }

  @Override
  public Handle open(String path) {
    return new VfsHandle(vfs, lookup(path));
  }

  @Override
  public void rename(String from, String to) {
    vfs.rename(parent(from), name(from), parent(to), name(to), RenameMode.REPLACE);
  }

  @Override
  public void delete(String path) {
    vfs.unlink(parent(path), name(path));
  }

  @Override
  public long availableBytes() {
    return vfs.space().availableBytes();
  }

  /** Does nothing: closing the engine drops all references to inodes. */
  @Override
  public void close() {}

  private long lookup(String path) {
    Inode found = vfs.lookup(parent(path), name(path));
    if (found == null) {
      throw new FxfsException(ErrorCode.NOT_FOUND, path + " has vanished");
    }
    return found.id();
  }

  private long parent(String path) {
    int slash = path.lastIndexOf('/');
    if (slash < 0) {
      return Vfs.ROOT;
    }
    String directory = path.substring(0, slash);
    Long known = directories.get(directory);
    return known == null ? lookup(directory) : known;
  }

  private static Name name(String path) {
    return Name.of(path.substring(path.lastIndexOf('/') + 1));
  }

  private record VfsHandle(Vfs vfs, long inode) implements Handle {

    @Override
    public void write(long offsetBytes, ByteBuffer from) {
      long at = offsetBytes;
      while (from.hasRemaining()) {
        at += vfs.write(inode, at, from);
      }
    }

    @Override
    public void fsync() {
      vfs.sync();
    }

    @Override
    public long sizeBytes() {
      return vfs.getAttributes(inode).sizeBytes();
    }

    @Override
    public void close() {
      vfs.forget(inode, 1);
    }
  }
}
