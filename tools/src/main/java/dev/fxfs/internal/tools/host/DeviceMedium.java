package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.NativeDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.function.UnaryOperator;

/** An image or a block device that this process has locked. {@code path} was its real path then. */
record DeviceMedium(Path path, DeviceNode node, LockedDevice locked) implements Medium {
  private static final int CHUNK_BYTES = 1 << 20;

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

  /** What follows the file system on a block device, or in a longer file, may be in other use. */
  @Override
  public void growTo(Engine engine, long deviceBytes) {
    FileDevice file = device();
    // The lock is the one that growing takes.
    synchronized (file) {
      long presentBytes = engine.info().deviceBytes();
      if (!file.isBlockDevice() && deviceBytes > presentBytes && isBlankFrom(presentBytes)) {
        new Admin(engine, () -> {}).grow(file, deviceBytes);
      }
    }
  }

  /** A crash while an image grows leaves zeros after its file system. */
  private boolean isBlankFrom(long offsetBytes) {
    device().refreshSize();
    long endBytes = device().sizeBytes() - device().sizeBytes() % BlockDevice.BLOCK_BYTES;
    for (long at = offsetBytes; at < endBytes; at += CHUNK_BYTES) {
      ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(CHUNK_BYTES, endBytes - at));
      device().read(at, chunk);
      if (!Arrays.equals(chunk.array(), new byte[chunk.capacity()])) {
        return false;
      }
    }
    return true;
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
