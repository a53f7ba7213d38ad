package dev.fxfs.internal.fuse.jnr;

import jnr.ffi.Pointer;
import jnr.ffi.annotations.Delegate;

/**
 * The signatures in {@code fuse_operations}. Public because jnr-ffi implements their native side in
 * another class loader.
 */
public final class Callbacks {
  private Callbacks() {}

  /** unlink and rmdir. */
  public interface OnPath {
    @Delegate
    int call(Pointer path);
  }

  /** The callbacks that take one more pointer: to a path, a name, a handle or a structure. */
  public interface OnPathWith {
    @Delegate
    int call(Pointer path, Pointer argument);
  }

  /** mkdir and chmod. */
  public interface Mode {
    @Delegate
    int call(Pointer path, int mode);
  }

  /** mknod. */
  public interface Mknod {
    @Delegate
    int call(Pointer path, int mode, long device);
  }

  /** chown. */
  public interface Chown {
    @Delegate
    int call(Pointer path, int uid, int gid);
  }

  /** truncate. */
  public interface Truncate {
    @Delegate
    int call(Pointer path, long sizeBytes);
  }

  /** readlink and listxattr. */
  public interface Fill {
    @Delegate
    int call(Pointer path, Pointer buffer, long sizeBytes);
  }

  /** read and write. */
  public interface Transfer {
    @Delegate
    int call(Pointer path, Pointer buffer, long sizeBytes, long offsetBytes, Pointer handle);
  }

  /** create, fsync and fsyncdir. */
  public interface Flagged {
    @Delegate
    int call(Pointer path, int flags, Pointer handle);
  }

  /** setxattr. */
  public interface SetXattr {
    @Delegate
    int call(Pointer path, Pointer name, Pointer value, long sizeBytes, int flags);
  }

  /** getxattr. */
  public interface GetXattr {
    @Delegate
    int call(Pointer path, Pointer name, Pointer buffer, long sizeBytes);
  }

  /** readdir. */
  public interface Readdir {
    @Delegate
    int call(Pointer path, Pointer buffer, Pointer filler, long afterCookie, Pointer handle);
  }

  /** ftruncate. */
  public interface Ftruncate {
    @Delegate
    int call(Pointer path, long sizeBytes, Pointer handle);
  }

  /** fgetattr. */
  public interface Fgetattr {
    @Delegate
    int call(Pointer path, Pointer stat, Pointer handle);
  }

  /** ioctl. */
  public interface Ioctl {
    @Delegate
    int call(Pointer path, int command, Pointer argument, Pointer handle, int flags, Pointer data);
  }

  /** fallocate. */
  public interface Fallocate {
    @Delegate
    int call(Pointer path, int mode, long offsetBytes, long lengthBytes, Pointer handle);
  }

  /** init, whose result is private data that no one reads. */
  public interface Init {
    @Delegate
    long call(Pointer connection);
  }
}
