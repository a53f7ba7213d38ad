package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.admin.ImageGrowth;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.NativeDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.UnaryOperator;

/** An image or a block device that this process has locked. {@code path} was its real path then. */
record DeviceMedium(Path path, DeviceNode node, LockedDevice locked) implements Medium {

  /** Closes {@code locked} if it fails. */
  static DeviceMedium of(Path device, LockedDevice locked) {
    try {
      Path path = device.toRealPath();
      DeviceNode node = DeviceNode.of(path).orElseThrow(() -> new IOException("it has vanished"));
      return new DeviceMedium(path, node, locked);
    } catch (IOException e) {
      locked.close();
      throw Messages.cannot("open " + device, e);
    }
  }

  @Override
  public String name() {
    return path.toString();
  }

  @Override
  public FileDevice device() {
    return locked.device();
  }

  NativeDevice nativeDevice() {
    return locked.nativeDevice(path, node);
  }

  @Override
  public Engine openEngine(Options options) {
    try {
      return openEngine(options, UnaryOperator.identity());
    } catch (FxfsException e) {
      throw Messages.naming(path, e);
    }
  }

  /** {@code tap} goes between the engine and the device. */
  Engine openEngine(Options options, UnaryOperator<BlockDevice> tap) {
    BlockDevice uncached =
        new DropBehindDevice(
            device(), (offset, length) -> nativeDevice().dropCache(offset, length));
    device().readStreamsDirectly();
    BlockDevice tapped = tap.apply(uncached);
    Engine engine = Engine.open(tapped, options);
    device().claim(engine::close);
    if (tapped.isImage()) {
      engine.discardWith((offset, length) -> nativeDevice().discard(offset, length));
    }
    return engine;
  }

  @Override
  public void growTo(Engine engine, long deviceBytes) {
    new ImageGrowth(engine, device()).growTo(deviceBytes);
  }

  @Override
  public void dropCache() {
    nativeDevice().dropCache();
  }

  @Override
  public void dropCache(long offsetBytes, long lengthBytes) {
    nativeDevice().dropCache(offsetBytes, lengthBytes);
  }

  @Override
  public void close() {
    locked.close();
  }
}
