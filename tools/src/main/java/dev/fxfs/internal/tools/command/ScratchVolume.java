package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.EditorCallbacks;
import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.TreeReceiver;
import dev.fxfs.internal.archive.TreeSender;
import dev.fxfs.internal.archive.TreeSink;
import dev.fxfs.internal.archive.TreeSource;
import dev.fxfs.internal.archive.VolumeEditor;
import dev.fxfs.internal.archive.VolumePath;
import dev.fxfs.internal.archive.VolumeSource;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.local.LocalBackend;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Random;

/**
 * A temporary volume into which an archive is unpacked. Its entries may come in any order and
 * replace each other, and the volume gives them back as a sorted tree.
 */
final class ScratchVolume implements AutoCloseable, EditorCallbacks {
  private static final long FIRST_BYTES = 256 << 20;
  private static final int KEY_BYTES = 32;

  private final GrowingFile device;
  private final Engine engine;
  private final VolumeLease lease;
  private final Vfs vfs;

  /**
   * @param now the time of the directories that the archive does not describe, which {@code owner}
   *     owns
   */
  ScratchVolume(Path file, User owner, Instant now, boolean encrypted) {
    Clock clock = Clock.fixed(now, ZoneOffset.UTC);
    Options options = Options.defaults().withClock(clock);
    byte[] passphrase = null;
    if (encrypted) {
      passphrase = new byte[KEY_BYTES];
      new SecureRandom().nextBytes(passphrase);
    } else {
      // The seed decides the order of a directory that is too large to be sorted.
      options = options.withRandom(new Random(0));
    }
    device = new GrowingFile(file, FIRST_BYTES);
    try {
      Engine.format(
          device,
          new FormatOptions("", owner.uid(), owner.gid(), Compression.LZ4, passphrase),
          options);
      engine = Engine.open(device, options);
    } catch (RuntimeException e) {
      device.close();
      throw e;
    }
    lease = engine.volumes().use(Engine.DEFAULT_VOLUME, null, passphrase);
    vfs = new Vfs(new LocalBackend(lease.volume()), clock);
  }

  VolumeEditor editor() {
    return new VolumeEditor(vfs, this);
  }

  void sendTo(TreeSink sink) throws IOException {
    Problems problems =
        new Problems(
            line -> {
              throw new FxfsException(ErrorCode.IO, line);
            });
    try (VolumePath top = VolumePath.find(vfs, new byte[] {'/'}, /* follow= */ false);
        TreeSource tree = new VolumeSource(vfs, top, problems, /* rescues= */ false, () -> {});
        TreeReceiver receiver = new TreeReceiver(sink, OutputStream.nullOutputStream())) {
      receiver.receiveFrom(
          new TreeSender(tree, problems, /* offers= */ false, done -> {}), () -> {});
    }
  }

  @Override
  public void entryChanged(long directory, Name name) {}

  @Override
  public void inodeChanged(long inode) {}

  @Override
  public boolean tryGrow() {
    device.growTo(2 * device.sizeBytes());
    engine.grow(device.sizeBytes());
    return true;
  }

  @Override
  public void close() {
    try (device;
        engine) {
      lease.close();
    }
  }
}
