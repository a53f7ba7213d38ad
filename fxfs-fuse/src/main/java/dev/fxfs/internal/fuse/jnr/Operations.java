package dev.fxfs.internal.fuse.jnr;

import static dev.fxfs.internal.fuse.jnr.Structs.inodeOf;
import static dev.fxfs.internal.posix.AttributeChange.NONE;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.FileCalls;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import dev.fxfs.internal.fuse.linux.ShownOwner;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.SnapshotIds;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import java.lang.ref.Reference;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import jnr.ffi.Struct;
import ru.serce.jnrfuse.LibFuse;
import ru.serce.jnrfuse.struct.FuseContext;
import ru.serce.jnrfuse.struct.FuseFileInfo;
import ru.serce.jnrfuse.struct.FuseOperations;

/** Fills in libfuse's table of callbacks, and runs its loop on them. */
final class Operations {
  /** flag_nullpath_ok, flag_nopath and flag_utime_omit_ok: handles need no path. */
  private static final int TABLE_FLAGS = 7;

  /** The offset of {@code want} in {@code fuse_conn_info}, which jnr-fuse does not describe. */
  private static final int WANT_OFFSET = 24;

  private static final int CAP_DONT_MASK = 1 << 6;
  private static final int CAP_IOCTL_DIR = 1 << 11;

  private final jnr.ffi.Runtime runtime = jnr.ffi.Runtime.getSystemRuntime();
  private final FuseOperations table = new FuseOperations(runtime);
  private final Pointer memory = Memory.allocateDirect(runtime, Struct.size(table), true);

  /** jnr-ffi frees a callback's native side once its object is unreachable. */
  private final List<Object> callbacks = new ArrayList<>();

  private final LibFuse library;
  private final Vfs vfs;
  private final CallbackPaths paths;
  private final CallbackRunner runner;
  private final CachedHoles cachedHoles = new CachedHoles();

  Operations(
      LibFuse library,
      Vfs vfs,
      List<String> genericFlags,
      ServerOptions options,
      CallbackRunner runner,
      WriteBacks writeBacks,
      RefusedPages refusedPages) {
    this.library = library;
    this.vfs = vfs;
    this.paths = new CallbackPaths(vfs);
    this.runner = runner;
    table.useMemory(memory);
    memory.putInt(table.bmap.offset() + runtime.addressSize(), TABLE_FLAGS);
    bindNames(new NameOperations(vfs, paths, this::caller));
    bindHandles();
    AccessTimes accessTimes = new AccessTimes(vfs, genericFlags);
    bindData(
        new DataOperations(vfs, accessTimes, cachedHoles, writeBacks, refusedPages),
        new ReaddirOperation(vfs, accessTimes));
    AttributeOperations attributes = new AttributeOperations(vfs, options);
    bindStat(attributes, options.owner());
    bindXattrs(attributes);
  }

  /** Mounts and serves until the mount ends. Returns 0, or another number for a failure. */
  int serve(List<String> arguments, Runnable whenMounted) {
    bind(
        table.init,
        Callbacks.Init.class,
        connection -> {
          connection.putInt(
              WANT_OFFSET, connection.getInt(WANT_OFFSET) | CAP_DONT_MASK | CAP_IOCTL_DIR);
          whenMounted.run();
          return 0;
        });
    try {
      return library.fuse_main_real(
          arguments.size(), arguments.toArray(new String[0]), table, Struct.size(table), null);
    } finally {
      Reference.reachabilityFence(this);
    }
  }

  private void bindNames(NameOperations names) {
    bind(
        table.mknod,
        Callbacks.Mknod.class,
        (path, mode, device) -> runner.run(() -> names.mknod(path, mode, device)));
    bind(
        table.mkdir,
        Callbacks.Mode.class,
        (path, mode) -> runner.run(() -> names.mkdir(path, mode)));
    bind(
        table.create,
        Callbacks.Flagged.class,
        (path, mode, handle) -> runner.run(() -> names.create(path, mode, handle)));
    bind(table.symlink, names::symlink);
    bind(table.link, names::link);
    bind(table.rename, names::rename);
    bind(table.unlink, Callbacks.OnPath.class, (path) -> runner.run(() -> names.unlink(path)));
    bind(table.rmdir, Callbacks.OnPath.class, (path) -> runner.run(() -> names.rmdir(path)));
  }

  private void bindHandles() {
    bind(table.open, this::open);
    bind(table.opendir, (path, handle) -> Structs.putInode(handle, paths.open(path)));
    bind(table.release, (none, handle) -> vfs.forget(inodeOf(handle), 1));
    bind(table.releasedir, (none, handle) -> vfs.forget(inodeOf(handle), 1));
    bind(
        table.fsync,
        Callbacks.Flagged.class,
        (none, dataOnly, handle) -> runner.run(() -> vfs.sync(inodeOf(handle))));
    bind(
        table.fsyncdir, Callbacks.Flagged.class, (none, dataOnly, handle) -> runner.run(vfs::sync));
  }

  private void open(Pointer path, Pointer handle) {
    int flags = FuseFileInfo.of(handle).flags.get();
    Inode inode = paths.open(path);
    try {
      if (FileCalls.opensToWrite(flags)) {
        FileCalls.checkOpenToWrite(inode, flags);
      }
    } catch (FxfsException e) {
      vfs.forget(inode.id(), 1);
      throw e;
    }
    if (SnapshotIds.covers(inode.id())) {
      // The kernel caches by path here, and a later snapshot may take this one's name.
      Structs.bypassCache(handle);
    }
    Structs.putInode(handle, inode);
  }

  private void bindData(DataOperations data, ReaddirOperation readdir) {
    bind(
        table.read,
        Callbacks.Transfer.class,
        (none, into, size, offset, handle) ->
            runner.call(() -> data.read(into, size, offset, handle)));
    bind(
        table.write,
        Callbacks.Transfer.class,
        (none, from, size, offset, handle) ->
            runner.call(() -> data.write(from, size, offset, handle)));
    bind(
        table.fallocate,
        Callbacks.Fallocate.class,
        (none, mode, offset, length, handle) ->
            runner.run(() -> data.fallocate(mode, offset, length, handle)));
    bind(
        table.readlink,
        Callbacks.Fill.class,
        (path, into, size) -> runner.run(() -> data.readLink(id(path), into, size)));
    bind(
        table.readdir,
        Callbacks.Readdir.class,
        (none, into, filler, cookie, handle) ->
            runner.run(() -> readdir.list(inodeOf(handle), cookie, into, filler)));
    bind(table.statfs, (path, into) -> Structs.putSpace(into, vfs.space()));
  }

  private void bindStat(AttributeOperations attributes, ShownOwner owner) {
    bind(
        table.getattr,
        (path, into) -> Structs.putStat(into, paths.inode(path), owner, cachedHoles));
    bind(
        table.fgetattr,
        Callbacks.Fgetattr.class,
        (none, into, handle) ->
            runner.run(
                () ->
                    Structs.putStat(into, vfs.getAttributes(inodeOf(handle)), owner, cachedHoles)));
    bind(
        table.chmod,
        Callbacks.Mode.class,
        (path, mode) -> runner.run(() -> vfs.setAttributes(id(path), NONE.withPermissions(mode))));
    bind(
        table.chown,
        Callbacks.Chown.class,
        (path, uid, gid) -> runner.run(() -> attributes.chown(id(path), uid, gid)));
    bind(
        table.truncate,
        Callbacks.Truncate.class,
        (path, size) -> runner.run(() -> vfs.setAttributes(id(path), NONE.withSize(size))));
    bind(
        table.ftruncate,
        Callbacks.Ftruncate.class,
        (none, size, handle) ->
            runner.run(() -> vfs.setAttributes(inodeOf(handle), NONE.withSize(size))));
    bind(table.utimens, (path, times) -> vfs.setAttributes(id(path), Structs.times(times)));
  }

  private void bindXattrs(AttributeOperations attributes) {
    bind(
        table.setxattr,
        Callbacks.SetXattr.class,
        (path, name, value, size, flags) ->
            runner.run(
                () -> attributes.setXattr(id(path), name, Structs.bytes(value, size), flags)));
    bind(
        table.getxattr,
        Callbacks.GetXattr.class,
        (path, name, into, size) ->
            runner.call(() -> attributes.getXattr(id(path), name, into, size)));
    bind(
        table.listxattr,
        Callbacks.Fill.class,
        (path, into, size) ->
            runner.call(() -> attributes.listXattrs(id(path), caller(), into, size)));
    bind(table.removexattr, (path, name) -> attributes.removeXattr(id(path), name));
    bind(
        table.ioctl,
        Callbacks.Ioctl.class,
        (none, command, argument, handle, flags, data) ->
            runner.call(
                () ->
                    attributes.ioctl(inodeOf(handle), library.fuse_get_context(), command, data)));
  }

  private void bind(jnr.ffi.BaseStruct.Func<?> slot, BiConsumer<Pointer, Pointer> callback) {
    bind(
        slot,
        Callbacks.OnPathWith.class,
        (path, other) -> runner.run(() -> callback.accept(path, other)));
  }

  private <T> void bind(jnr.ffi.BaseStruct.Func<?> slot, Class<T> signature, T callback) {
    callbacks.add(callback);
    memory.putPointer(
        slot.offset(), runtime.getClosureManager().getClosurePointer(signature, callback));
  }

  private long id(Pointer path) {
    return paths.inode(path).id();
  }

  private Owner caller() {
    FuseContext context = library.fuse_get_context();
    return new Owner(context.uid.intValue(), context.gid.intValue(), context.umask.intValue());
  }
}
