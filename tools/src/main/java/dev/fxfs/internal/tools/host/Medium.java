package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import java.util.function.Consumer;

/** An open {@link Location}: an image, a block device, or objects in S3. */
public sealed interface Medium extends AutoCloseable permits DeviceMedium, ObjectMedium {
  /** For messages: a real path, or a URL. */
  String name();

  BlockDevice device();

  /** Opens the file system, which is read-only if the device is. */
  Engine openEngine(Options options);

  /** Makes the file system at least this large, if it lies in an image file that it fills. */
  default void growTo(Engine engine, long deviceBytes) {}

  /** Makes durable what the engine has flushed, where a flush does not. */
  default void publish() {}

  /** Empties the operating system's cache of the device. */
  default void dropCache() {}

  /** The same for a range. */
  default void dropCache(long offsetBytes, long lengthBytes) {}

  /**
   * Throws if the server has stopped answering, or has another writer. To the engine that looks
   * like damage, so call this before any is reported.
   */
  default void checkHealthy() {}

  /** Has {@code close} close the engine, and makes all that it wrote durable. */
  default void closeEngine(Engine engine, Consumer<Engine> close) {
    close.accept(engine);
  }

  /** Drops what has not been published. */
  @Override
  void close();
}
