package dev.fxfs.internal.nio;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.MemoryDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.spi.FileSystemProvider;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;

/** Makes images in memory: new ones, and what a power cut leaves of one. */
public final class MemoryImages {
  private static final long DEFAULT_BYTES = 4L << 30;

  /** Small, since a miss reads only the heap, and a test may hold many images. */
  private static final long CACHE_BYTES = 8 << 20;

  /** Stands for the image until it has a number. */
  private static final VolumeAddress NEW =
      new VolumeAddress(new ImageLocation.InMemory(0), Engine.DEFAULT_VOLUME, null);

  private MemoryImages() {}

  public static FileSystem create(Map<String, ?> options) throws IOException {
    Map<String, Object> all = new HashMap<>(options);
    if (!all.containsKey("createSize")) {
      all.put("createSize", all.containsKey("maxSize") ? Engine.MIN_DEVICE_BYTES : DEFAULT_BYTES);
    }
    FileSystemOptions settings = FileSystemOptions.of(FileSystemOptions.addressOf(NEW, all), all);
    MemoryDevice device = new MemoryDevice(Objects.requireNonNull(settings.createBytes()));
    // A fixed seed gives each run the same order of listings, but must never make a key.
    Options formatting =
        settings.passphrase() == null
            ? Options.defaults().withRandom(new SplittableRandom(0))
            : Options.defaults();
    try {
      Engine.format(device, settings.format(), formatting);
      long cacheBytes = Objects.requireNonNullElse(settings.cacheBytes(), CACHE_BYTES);
      return ImageRegistry.acquireInMemory(device, cacheBytes)
          .newFileSystem(provider(), NEW, settings);
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, NEW.image());
    }
  }

  public static FileSystem afterPowerCut(FileSystem fileSystem, long seed) throws IOException {
    FxfsFileSystem running = FxfsFileSystem.of(fileSystem);
    CrashHistory history = running.image().history();
    if (history == null) {
      throw new IllegalArgumentException("only an image in memory can lose its power");
    }
    MemoryDevice left = running.getPath("/").call(walker -> history.afterPowerCut(seed));
    VolumeAddress address = running.address();
    try {
      return ImageRegistry.acquireInMemory(left, running.image().cacheBytes())
          .newFileSystem(running.provider(), address, history.settingsOf(address));
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, address.image());
    }
  }

  /** The JDK takes paths of two instances for foreign to each other, so prefer its own. */
  private static FxfsProvider provider() {
    return FileSystemProvider.installedProviders().stream()
        .filter(FxfsProvider.class::isInstance)
        .map(FxfsProvider.class::cast)
        .findFirst()
        .orElseGet(FxfsProvider::new);
  }
}
