package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.EditorCallbacks;
import dev.fxfs.internal.archive.VolumeEditor;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.Closeable;

/**
 * A volume's files. If it is mounted, dirty pages are written back first, and changes invalidate
 * the kernel's caches.
 */
record VolumeFiles(Host host, VolumeChoice volume) implements FileAccess {
  /** Growing costs a checkpoint, so it is done in large steps. */
  private static final long MIN_GROWTH_BYTES = 16 << 20;

  @Override
  public <R> R read(Work<Vfs, R> work) {
    if (volume.snapshot() == null) {
      host.mounts().writeBackDirtyPages(host.nameOf(volume));
    }
    return host.withVolume(volume, open -> work.run(open.vfs()));
  }

  @Override
  public <R> R readConsistently(Work<Vfs, R> work) {
    if (host.isReadOnly() || host.snapshotOf(volume) != null) {
      return read(work);
    }
    host.mounts().writeBackDirtyPages(host.nameOf(volume));
    return host.withTemporarySnapshot(volume, open -> work.run(open.vfs()));
  }

  @Override
  public <R> R edit(boolean grow, Work<VolumeEditor, R> work) {
    String name = host.nameOf(volume);
    host.requireChangeable(name);
    host.mounts().writeBackDirtyPages(name);
    Work<Vfs, R> durably =
        vfs -> {
          try (Closeable durable = vfs::sync) {
            return work.on(new VolumeEditor(vfs, new MountInvalidation(host, name, grow)));
          }
        };
    return host.withVolume(volume, open -> durably.run(open.vfs()));
  }

  @Override
  public void requireOpen() {
    host.requireOpen();
  }

  private record MountInvalidation(Host host, String volume, boolean grows)
      implements EditorCallbacks {
    @Override
    public void entryChanged(long directory, Name name) {
      host.mounts().invalidate(volume, directory, name);
      host.requireOpen();
      host.remounts().requireWritable(volume);
    }

    @Override
    public void inodeChanged(long inode) {
      host.mounts().invalidate(volume, inode, null);
    }

    @Override
    public boolean tryGrow() {
      if (grows) {
        host.withAdmin(
            admin -> {
              synchronized (host.device()) {
                long bytes = admin.statistics().summary().deviceBytes();
                long wanted = bytes + Math.max(MIN_GROWTH_BYTES, bytes / 4);
                return admin.grow(host.device(), Math.max(wanted, host.device().sizeBytes()));
              }
            });
      }
      return grows;
    }
  }
}
