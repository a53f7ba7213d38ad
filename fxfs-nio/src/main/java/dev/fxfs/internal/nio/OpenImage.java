package dev.fxfs.internal.nio;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.ImageGrowth;
import dev.fxfs.internal.device.ExtensibleDevice;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.MemoryDevice;
import dev.fxfs.internal.fsck.CheckableDevice;
import dev.fxfs.internal.lsm.RecordCache;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** The process's one engine for an image, which closes with its last user. Thread-safe. */
public final class OpenImage {
  private final ImageLocation location;
  private final ExtensibleDevice device;
  private final CheckableDevice checkable;
  private final Engine engine;
  private final Admin admin;
  private final ImageGrowth growth;
  private final long cacheBytes;
  private final RecordCache records;
  private final Owner owner = ProcessOwner.find();

  /** Only an image in memory has a history, and only one on the host has an exit hook. */
  private final @Nullable CrashHistory history;

  private final @Nullable Thread exitHook;

  @GuardedBy("this")
  private final Map<VolumeAddress, FxfsFileSystem> fileSystems = new HashMap<>();

  @GuardedBy("ImageRegistry.LOCK")
  private int users;

  private OpenImage(
      ImageLocation location, ExtensibleDevice device, long cacheBytes, Options options) {
    this.location = location;
    this.device = device;
    this.cacheBytes = cacheBytes;
    checkable = new CheckableDevice(device);
    records = new RecordCache(cacheBytes / 2);
    engine = Engine.open(checkable, options.withCacheBytes(cacheBytes / 2));
    admin = new Admin(engine, () -> {});
    growth = new ImageGrowth(engine, device);
    history = device instanceof MemoryDevice memory ? new CrashHistory(memory, engine) : null;
    exitHook = history == null ? new Thread(this::syncAtExit, "fxfs-exit") : null;
  }

  static OpenImage onHost(Path realPath, FileDevice device, long cacheBytes) {
    OpenImage image =
        new OpenImage(new ImageLocation.OnHost(realPath), device, cacheBytes, Options.defaults());
    device.claim(image.engine::close);
    image.changeExitHook(Runtime.getRuntime()::addShutdownHook);
    return image;
  }

  static OpenImage inMemory(ImageLocation location, MemoryDevice device, long cacheBytes) {
    return new OpenImage(location, device, cacheBytes, Options.defaults().withBackground(false));
  }

  /** Acquires the image that a file system lies in. */
  public static OpenImage acquireOf(FileSystem fileSystem) throws IOException {
    FxfsFileSystem ours = FxfsFileSystem.of(fileSystem);
    return ours.getPath("/")
        .call(
            walker -> {
              ours.image().retain();
              return ours.image();
            });
  }

  public ImageLocation location() {
    return location;
  }

  Engine engine() {
    return engine;
  }

  public Admin admin() {
    return admin;
  }

  ImageGrowth growth() {
    return growth;
  }

  ExtensibleDevice device() {
    return device;
  }

  CheckableDevice checkable() {
    return checkable;
  }

  long cacheBytes() {
    return cacheBytes;
  }

  @Nullable CrashHistory history() {
    return history;
  }

  boolean isReadOnly() {
    return device.isReadOnly();
  }

  /** The owner of the files that this process creates. */
  public Owner owner() {
    return owner;
  }

  /** Called after work that promises to be durable, so that no simulated power cut loses it. */
  public void noteDurable() {
    if (history != null) {
      // Work that found nothing to do has not synced the changes before it.
      engine.sync();
      history.synced();
    }
  }

  /** Adds a user. The caller is one already, or holds the registry's lock. */
  void retain() {
    synchronized (ImageRegistry.LOCK) {
      users++;
    }
  }

  /** Makes all changes durable, or throws. Either way it takes away one user. */
  public void release() {
    synchronized (ImageRegistry.LOCK) {
      if (--users > 0) {
        engine.sync();
        return;
      }
      ImageRegistry.remove(this);
      changeExitHook(Runtime.getRuntime()::removeShutdownHook);
      try (device) {
        engine.close();
      }
    }
  }

  /** Takes over the caller's duty to call {@link #release}, also if it fails. */
  FxfsFileSystem newFileSystem(
      FxfsProvider provider, VolumeAddress requested, FileSystemOptions settings)
      throws IOException {
    try {
      return addFileSystem(provider, requested.withImage(location), settings);
    } catch (RuntimeException e) {
      try (Closeable unused = this::release) {
        throw e;
      }
    }
  }

  private synchronized FxfsFileSystem addFileSystem(
      FxfsProvider provider, VolumeAddress address, FileSystemOptions settings) {
    if (fileSystems.containsKey(address)) {
      throw new FileSystemAlreadyExistsException(address.uriOf("/").toString());
    }
    String volume = address.volume();
    if (address.snapshot() != null) {
      Admin.checkName("snapshot", address.snapshot());
    }
    admin.checkPassphrase(volume, settings.passphrase());
    VolumeLease lease =
        engine.volumes().useToServe(volume, address.snapshot(), settings.passphrase());
    try {
      if (settings.maxBytes() != null) {
        growth.growOnDemand(settings.maxBytes());
      }
    } catch (RuntimeException e) {
      lease.close();
      throw e;
    }
    // A mount has the kernel's caches in front of it. Without this cache, every lookup and size
    // would search the tree.
    lease.volume().tree().lsm().useCache(records);
    FxfsFileSystem opened = new FxfsFileSystem(provider, this, address, lease, settings.readOnly());
    fileSystems.put(address, opened);
    if (history != null) {
      history.opened(address, settings);
    }
    return opened;
  }

  synchronized @Nullable FxfsFileSystem find(VolumeAddress address) {
    return fileSystems.get(address.withImage(location));
  }

  synchronized void closed(VolumeAddress address) {
    fileSystems.remove(address);
  }

  /**
   * Programs expect their writes to survive their exit. The image stays open, since their own
   * shutdown hooks may be using it, and what those write goes to the host at once.
   */
  private void syncAtExit() {
    synchronized (ImageRegistry.LOCK) {
      try {
        if (users > 0) {
          engine.writeThrough();
          engine.sync();
        }
      } catch (FxfsException e) {
        // No logger is kept in a field: SLF4J warns at its first use if there is no provider.
        LoggerFactory.getLogger(OpenImage.class)
            .error("{} lacks its latest changes: {}", device, e.getMessage());
      }
    }
  }

  private void changeExitHook(Consumer<Thread> change) {
    try {
      if (exitHook != null) {
        change.accept(exitHook);
      }
    } catch (IllegalStateException exiting) {
      engine.writeThrough();
    }
  }
}
