package dev.fxfs.internal.posix;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;

/** The contract on a volume, with memtables that fill at once and locks that often collide. */
class VolumeVfsTest extends VfsContract {
  private Engine engine;

  @Override
  protected Backend openBackend() {
    BlockDevice device = new SimulatedDevice(128 << 20);
    Options options = Options.defaults().withMemtableBytes(16 << 10).withLockStripes(4);
    Engine.format(device, new FormatOptions("", 0, 0), options);
    engine = Engine.open(device, options);
    return new LocalBackend(engine.volume(Engine.DEFAULT_VOLUME));
  }

  @Override
  protected void awaitDeletions() {
    engine.runIdleWork();
  }

  @Override
  protected void closeBackend() {
    engine.close();
  }
}
