package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.RecordCache;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.MemoryBudget;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.io.IOException;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * The process's one engine for an image, which closes with its last user. Thread-safe.
 *
 * <p>The registry is static because the JDK makes a provider for each class loader that it is asked
 * to search, while the lock on an image belongs to the process.
 */
public final class OpenImage {
  private static final int USUAL_UMASK = 022;

  /**
   * Keyed by the file's identity, since a path may come to name another file, and a file may have
   * several paths.
   */
  @GuardedBy("OpenImage.class")
  private static final Map<Object, OpenImage> OPEN = new HashMap<>();

  private final Path path;
  private final FileDevice device;
  private final Engine engine;
  private final Admin admin;
  private final RecordCache records;
  private final Owner owner = processOwner();
  private final Thread exitHook = new Thread(this::syncAtExit, "fxfs-exit");

  @GuardedBy("this")
  private final Map<VolumeAddress, FxfsFileSystem> fileSystems = new HashMap<>();

  @GuardedBy("OpenImage.class")
  private int users;

  private OpenImage(Path path, FileDevice device, Engine engine, RecordCache records) {
    this.path = path;
    this.device = device;
    this.engine = engine;
    this.admin = new Admin(engine, () -> {});
    this.records = records;
  }

  /** Each successful call must be followed by one {@link #release}. */
  public static synchronized OpenImage acquire(Path path, FileSystemOptions settings)
      throws IOException {
    if (!path.getFileSystem().equals(FileSystems.getDefault())) {
      throw new ProviderMismatchException("an image must lie in the default file system");
    }
    if (settings.createBytes() != null && Files.notExists(path, NOFOLLOW_LINKS)) {
      create(path, settings.createBytes(), settings);
    }
    OpenImage image = OPEN.get(FileDevice.identityOf(path));
    if (image == null) {
      image = open(path.toRealPath(), settings);
      OPEN.put(image.device.identity(), image);
      image.changeExitHook(Runtime.getRuntime()::addShutdownHook);
    } else if (image.device.isReadOnly() && !settings.readOnly()) {
      throw new FxfsException(
          ErrorCode.BUSY, "open read-only in this process; open it for writing first");
    }
    image.users++;
    return image;
  }

  /** Whether a file looks like an image. */
  static synchronized boolean recognizes(Path path) throws IOException {
    if (OPEN.containsKey(FileDevice.identityOf(path))) {
      return true;
    }
    try (FileDevice device = FileDevice.open(path, /* readOnly= */ true)) {
      return device.sizeBytes() >= Admin.MIN_DEVICE_BYTES
          && new Superblocks(device).read().newest() != null;
    } catch (FxfsException e) {
      return e.code() != ErrorCode.NOT_FXFS && e.code() != ErrorCode.INVALID;
    }
  }

  static @Nullable FxfsFileSystem find(VolumeAddress address) {
    OpenImage image = openAt(address.image());
    if (image == null) {
      return null;
    }
    synchronized (image) {
      return image.fileSystems.get(address.withImage(image.path));
    }
  }

  private static synchronized @Nullable OpenImage openAt(Path path) {
    try {
      return OPEN.get(FileDevice.identityOf(path));
    } catch (IOException gone) {
      return OPEN.values().stream().filter(open -> open.path.equals(path)).findAny().orElse(null);
    }
  }

  Engine engine() {
    return engine;
  }

  public Admin admin() {
    return admin;
  }

  /** The owner of the files that this process creates. */
  public Owner owner() {
    return owner;
  }

  /** Makes all changes durable, or throws. Either way it undoes one {@link #acquire}. */
  public void release() {
    synchronized (OpenImage.class) {
      if (--users > 0) {
        engine.sync();
        return;
      }
      OPEN.remove(device.identity());
      changeExitHook(Runtime.getRuntime()::removeShutdownHook);
      try (device) {
        engine.close();
      }
    }
  }

  /** On success, the file system takes over the caller's duty to call {@link #release}. */
  synchronized FxfsFileSystem newFileSystem(
      FxfsProvider provider, VolumeAddress requested, FileSystemOptions settings) {
    VolumeAddress address = requested.withImage(path);
    if (fileSystems.containsKey(address)) {
      throw new FileSystemAlreadyExistsException(address.uriOf("/").toString());
    }
    String volume = address.volume();
    if (address.snapshot() != null) {
      Admin.checkName("snapshot", address.snapshot());
    }
    admin.checkPassphrase(volume, settings.passphrase());
    VolumeLease lease = engine.volumes().use(volume, address.snapshot(), settings.passphrase());
    // A mount has the kernel's caches in front of it. Without this cache, every lookup and size
    // would search the tree.
    lease.volume().tree().lsm().useCache(records);
    FxfsFileSystem opened = new FxfsFileSystem(provider, this, address, lease, settings.readOnly());
    fileSystems.put(address, opened);
    return opened;
  }

  synchronized void closed(VolumeAddress address) {
    fileSystems.remove(address);
  }

  /**
   * Programs expect their writes to survive their exit. The image stays open, since their own
   * shutdown hooks may be using it, and what those write goes to the host at once.
   */
  private void syncAtExit() {
    synchronized (OpenImage.class) {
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
      change.accept(exitHook);
    } catch (IllegalStateException exiting) {
      engine.writeThrough();
    }
  }

  @GuardedBy("OpenImage.class")
  private static OpenImage open(Path path, FileSystemOptions settings) {
    FileDevice device = FileDevice.open(path, settings.readOnly());
    try {
      long defaultBytes = MemoryBudget.ofThisProcess().libraryCacheBytes(OPEN.size());
      long half = Objects.requireNonNullElse(settings.cacheBytes(), defaultBytes) / 2;
      RecordCache records = new RecordCache(half);
      Engine engine = Engine.open(device, Options.defaults().withCacheBytes(half));
      device.claim(engine::close);
      return new OpenImage(path, device, engine, records);
    } catch (RuntimeException | Error e) {
      try (device) {
        throw e;
      }
    }
  }

  private static void create(Path path, long sizeBytes, FileSystemOptions settings) {
    Owner owner = processOwner();
    FormatOptions format =
        new FormatOptions("", owner.uid(), owner.gid(), settings.compress(), settings.passphrase());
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

  private static int processUmask() {
    try {
      Matcher line =
          Pattern.compile("\nUmask:\t([0-7]+)")
              .matcher(Files.readString(Path.of("/proc/self/status"), ISO_8859_1));
      return line.find() ? Integer.parseInt(line.group(1), 8) : USUAL_UMASK;
    } catch (IOException hostWithoutProc) {
      return USUAL_UMASK;
    }
  }

  /** Java has no call for the process's ids, but on Linux they own {@code /proc/self}. */
  private static Owner processOwner() {
    int umask = processUmask();
    try {
      Path self = Path.of("/proc/self");
      Path owned = Files.exists(self) ? self : Path.of(System.getProperty("user.home"));
      return new Owner(
          (Integer) Files.getAttribute(owned, "unix:uid"),
          (Integer) Files.getAttribute(owned, "unix:gid"),
          umask);
    } catch (IOException | UnsupportedOperationException hostWithoutIds) {
      return new Owner(0, 0, umask);
    }
  }
}
