package dev.fxfs.internal.nio;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.MemoryDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.MemoryBudget;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Superblocks;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The images that this process has open. Thread-safe.
 *
 * <p>It is static because the JDK makes a provider for each class loader that it is asked to
 * search, while the lock on an image belongs to the process.
 */
public final class ImageRegistry {
  /** Also guards the count of each image's users. */
  static final Object LOCK = new Object();

  /**
   * Keyed by the file's identity, since a path may come to name another file, and a file may have
   * several paths.
   */
  @GuardedBy("LOCK")
  private static final Map<Object, OpenImage> ON_HOST = new HashMap<>();

  /** Weak, so that an image which a test forgets to close is collected. */
  @GuardedBy("LOCK")
  private static final Map<ImageLocation, WeakReference<OpenImage>> IN_MEMORY = new HashMap<>();

  @GuardedBy("LOCK")
  private static long madeInMemory;

  private ImageRegistry() {}

  /** Each successful call must be followed by one {@link OpenImage#release}. */
  public static OpenImage acquire(ImageLocation location, FileSystemOptions settings)
      throws IOException {
    synchronized (LOCK) {
      OpenImage image =
          location instanceof ImageLocation.OnHost file
              ? openOnHost(file.path(), settings)
              : openAt(location);
      if (image == null) {
        throw new FxfsException(ErrorCode.NOT_FOUND, "no such image is open in memory");
      }
      image.retain();
      return image;
    }
  }

  /** Opens what a device holds, and acquires it. Nothing runs in the background there. */
  static OpenImage acquireInMemory(MemoryDevice device, long cacheBytes) {
    ImageLocation location = nextInMemory();
    OpenImage image = OpenImage.inMemory(location, device, cacheBytes);
    synchronized (LOCK) {
      IN_MEMORY.values().removeIf(reference -> reference.get() == null);
      IN_MEMORY.put(location, new WeakReference<>(image));
      image.retain();
    }
    return image;
  }

  private static ImageLocation nextInMemory() {
    synchronized (LOCK) {
      return new ImageLocation.InMemory(++madeInMemory);
    }
  }

  /** Called as an image's last user releases it. */
  static void remove(OpenImage image) {
    synchronized (LOCK) {
      ON_HOST.values().remove(image);
      IN_MEMORY.remove(image.location());
    }
  }

  /** Whether a file looks like an image. */
  static boolean recognizes(Path path) throws IOException {
    synchronized (LOCK) {
      if (ON_HOST.containsKey(FileDevice.identityOf(path))) {
        return true;
      }
      try (FileDevice device = FileDevice.open(path, /* readOnly= */ true)) {
        return device.sizeBytes() >= Admin.MIN_DEVICE_BYTES
            && new Superblocks(device).read().newest() != null;
      } catch (FxfsException e) {
        return e.code() != ErrorCode.NOT_FXFS && e.code() != ErrorCode.INVALID;
      }
    }
  }

  static @Nullable FxfsFileSystem find(VolumeAddress address) {
    OpenImage image = openAt(address.image());
    return image == null ? null : image.find(address);
  }

  private static @Nullable OpenImage openAt(ImageLocation location) {
    synchronized (LOCK) {
      if (!(location instanceof ImageLocation.OnHost file)) {
        WeakReference<OpenImage> reference = IN_MEMORY.get(location);
        return reference == null ? null : reference.get();
      }
      try {
        return ON_HOST.get(FileDevice.identityOf(file.path()));
      } catch (IOException gone) {
        return ON_HOST.values().stream()
            .filter(open -> open.location().equals(location))
            .findAny()
            .orElse(null);
      }
    }
  }

  @GuardedBy("LOCK")
  private static OpenImage openOnHost(Path path, FileSystemOptions settings) throws IOException {
    if (!path.getFileSystem().equals(FileSystems.getDefault())) {
      throw new ProviderMismatchException("an image must lie in the default file system");
    }
    if (settings.createBytes() != null && Files.notExists(path, LinkOption.NOFOLLOW_LINKS)) {
      create(path, settings.createBytes(), settings);
    }
    OpenImage image = ON_HOST.get(FileDevice.identityOf(path));
    if (image == null) {
      return open(path.toRealPath(), settings);
    } else if (image.isReadOnly() && !settings.readOnly()) {
      throw new FxfsException(
          ErrorCode.BUSY, "open read-only in this process; open it for writing first");
    }
    return image;
  }

  @GuardedBy("LOCK")
  private static OpenImage open(Path path, FileSystemOptions settings) {
    FileDevice device = FileDevice.open(path, settings.readOnly());
    try {
      long defaultBytes = MemoryBudget.ofThisProcess().libraryCacheBytes(ON_HOST.size());
      long cacheBytes = Objects.requireNonNullElse(settings.cacheBytes(), defaultBytes);
      OpenImage image = OpenImage.onHost(path, device, cacheBytes);
      ON_HOST.put(device.identity(), image);
      return image;
    } catch (RuntimeException | Error e) {
      try (device) {
        throw e;
      }
    }
  }

  private static void create(Path path, long sizeBytes, FileSystemOptions settings) {
    FormatOptions format = settings.format();
    Engine.checkFormat(sizeBytes, format);
    try (FileDevice device = FileDevice.create(path, sizeBytes)) {
      try {
        Engine.format(device, format, Options.defaults());
      } catch (RuntimeException e) {
        try {
          Files.delete(path);
        } catch (IOException left) {
          e.addSuppressed(left);
        }
        throw e;
      }
    }
  }
}
