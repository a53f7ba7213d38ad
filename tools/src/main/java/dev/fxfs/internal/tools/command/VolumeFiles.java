package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.Editor;
import dev.fxfs.internal.archive.Surroundings;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Work;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.Snapshot;
import dev.fxfs.internal.store.volume.Lease;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.Closeable;
import java.io.IOException;
import java.time.Clock;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** A volume's files, in step with its mount. */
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
  public <R> R readOneState(Work<Vfs, R> work) {
    if (host.device().isReadOnly() || host.snapshotOf(volume) != null) {
      return read(work);
    }
    String name = host.nameOf(volume);
    host.mounts().writeBackDirtyPages(name);
    return host.withEngine(
        engine -> {
          Snapshot snapshot = tryTake(engine, name);
          if (snapshot == null) {
            return read(work);
          }
          // Nothing else opens this snapshot, so it needs no back end that is shared.
          try (Lease lease =
              engine.volumes().useUnlocked(name, snapshot.name(), volume.passphrase())) {
            LocalBackend backend = new LocalBackend(lease.volume());
            try {
              return work.run(new Vfs(backend, Clock.systemUTC()));
            } finally {
              backend.close();
            }
          } finally {
            release(engine, snapshot);
          }
        });
  }

  /** Null if the disk is full, or has failed. Files must come off it all the more then. */
  private static @Nullable Snapshot tryTake(Engine engine, String name) {
    long volumeId = engine.volume(name).tree().id();
    try {
      return engine
          .snapshotAdmin()
          .createHidden(
              volumeId,
              Lineage.TEMPORARY_OWNER + Long.toHexString(ThreadLocalRandom.current().nextLong()));
    } catch (FxfsException e) {
      return null;
    }
  }

  private static void release(Engine engine, Snapshot snapshot) {
    try {
      engine.snapshotAdmin().deleteHidden(snapshot);
    } catch (FxfsException readOnlyByNow) {
      // The next writable mount deletes it.
    }
  }

  @Override
  public <R> R edit(boolean grow, Work<Editor, R> work) {
    String name = host.nameOf(volume);
    host.requireChangeable(name);
    host.mounts().writeBackDirtyPages(name);
    return host.withVolume(
        volume,
        open -> {
          Vfs vfs = open.vfs();
          try (Closeable durable = vfs::sync) {
            return work.on(new Editor(vfs, new Mounted(host, name, grow)));
          } catch (IOException e) {
            throw Messages.cannot("transfer the data", e);
          }
        });
  }

  @Override
  public void requireOpen() {
    host.requireOpen();
  }

  private record Mounted(Host host, String volume, boolean grows) implements Surroundings {
    @Override
    public void entryChanged(long directory, Name name) {
      host.mounts().invalidate(volume, directory, name);
      host.requireOpen();
    }

    @Override
    public void inodeChanged(long inode) {
      host.mounts().invalidate(volume, inode, null);
    }

    @Override
    public boolean tryGrow() {
      if (grows) {
        synchronized (host.device()) {
          long bytes = host.withEngine(engine -> engine.info().deviceBytes());
          long wanted = bytes + Math.max(MIN_GROWTH_BYTES, bytes / 4);
          new Grow(Math.max(wanted, host.device().sizeBytes())).run(host, event -> {});
        }
      }
      return grows;
    }
  }
}
