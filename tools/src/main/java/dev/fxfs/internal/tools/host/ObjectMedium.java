package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.S3Credentials;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.s3.device.ObjectDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import java.util.Objects;
import java.util.function.Consumer;

/** A file system in S3. */
record ObjectMedium(String name, ObjectDevice device) implements Medium {
  static ObjectMedium open(Location location, boolean readOnly) {
    return open(location, readOnly ? ObjectDevice.Access.READ : ObjectDevice.Access.WRITE);
  }

  /** A name that is free gives a new device, which exists once it is published. */
  static ObjectMedium openOrCreate(Location location) {
    return open(location, ObjectDevice.Access.CREATE);
  }

  private static ObjectMedium open(Location location, ObjectDevice.Access access) {
    S3Credentials credentials = Objects.requireNonNull(location.credentials());
    return new ObjectMedium(
        location.name(), ObjectDevice.open(S3Url.parse(location.text()), credentials, access));
  }

  @Override
  public Engine openEngine(Options options) {
    try {
      Engine engine = Engine.open(device, options);
      engine.discardWith(device::discard);
      return engine;
    } catch (FxfsException e) {
      checkHealthy();
      throw e.in(name);
    }
  }

  @Override
  public void publish() {
    device.publish();
  }

  @Override
  public void checkHealthy() {
    device.checkHealthy();
  }

  /** Also deletes the objects of what has been freed, since no later work is sure to come. */
  @Override
  public void closeEngine(Engine engine, Consumer<Engine> close) {
    try {
      try {
        if (engine.isWritable()) {
          engine.runIdleWork();
        }
      } finally {
        close.accept(engine);
      }
    } catch (FxfsException e) {
      checkHealthy();
      throw e;
    }
    if (!device.isReadOnly()) {
      device.reclaim();
    }
  }

  @Override
  public void close() {
    device.close();
  }
}
