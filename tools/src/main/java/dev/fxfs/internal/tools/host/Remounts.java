package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.MountTableWatch;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Keeps a host in step with the kernel on which of its volumes are read-only. The kernel switches a
 * mount without telling the server, so the mount table is what counts. Thread-safe.
 */
public final class Remounts {
  /** How soon the watching thread notices that the host has closed. */
  private static final Duration WATCH_INTERVAL = Duration.ofSeconds(5);

  /** Stands for all volumes. No volume has this name. */
  private static final String WHOLE_DEVICE = "";

  private final Host host;
  private final OpenVolumes volumes;

  /** The volume of each command that is changing one. */
  private final Queue<String> changing = new ConcurrentLinkedQueue<>();

  private final AtomicBoolean watching = new AtomicBoolean();

  /** A command's leave to write, until it is closed. */
  public interface Change extends AutoCloseable {
    @Override
    void close();
  }

  Remounts(Host host, OpenVolumes volumes) {
    this.host = host;
    this.volumes = volumes;
  }

  /** Follows the mount table from now until the host closes. */
  void watch() {
    if (!watching.getAndSet(true)) {
      MountTableWatch table = new MountTableWatch();
      Daemons.start("fxfs-remounts", () -> followUntilClosed(table));
    }
  }

  private void followUntilClosed(MountTableWatch table) {
    try (table) {
      while (host.isOpen()) {
        try {
          if (table.awaitChange(WATCH_INTERVAL)) {
            follow();
          }
        } catch (FxfsException e) {
          if (host.isOpen()) {
            LoggerFactory.getLogger("fxfs").warn("after a remount: {}", Messages.describe(e));
          }
        }
      }
    }
  }

  /**
   * Takes over what the kernel has switched. A volume that has become read-only is then durable.
   */
  public synchronized void follow() {
    for (Mount mount : volumeMounts()) {
      boolean readOnly = mount.isReadOnlyInKernel();
      if (readOnly != mount.isReadOnly()) {
        mount.setReadOnly(readOnly);
        volumes.setReadOnly(mount.vfs(), readOnly);
        if (readOnly) {
          host.trySync();
        } else {
          prepareToWrite(mount);
        }
      }
    }
  }

  /** Readies a mount for the kernel's switch, or refuses that. */
  public synchronized void prepare(Mount mount, boolean readOnly) {
    String volume = mount.options().volume();
    if (mount.options().snapshot() != null) {
      if (!readOnly) {
        throw new FxfsException(ErrorCode.READ_ONLY, "a snapshot is always read-only");
      }
    } else if (!readOnly) {
      prepareToWrite(mount);
    } else if (changing.contains(volume)) {
      throw new FxfsException(
          ErrorCode.BUSY, "the volume " + volume + " is in use: a command is writing to it");
    }
  }

  private void prepareToWrite(Mount mount) {
    String volume = mount.options().volume();
    if (volumeMounts().stream().filter(each -> each.isOfVolume(volume)).count() > 1) {
      throw new FxfsException(
          ErrorCode.BUSY, "the volume " + volume + " has separate mounts; unmount all but one");
    }
    host.reopenToWrite();
    DiscardMode discard = mount.options().discardMode();
    host.withEngine(
        engine -> {
          if (discard != DiscardMode.DEFAULT) {
            engine.discardWith(discard == DiscardMode.ON ? host.nativeDevice()::discard : null);
          }
          if (!mount.entry().passesOnSync()) {
            engine.writeThrough();
          }
          return true;
        });
  }

  /**
   * Refuses to change a volume that is mounted read-only. Without a volume, it refuses a device all
   * of whose mounted volumes are. A device that is open read-only refuses by itself.
   */
  public Change beginChange(@Nullable VolumeChoice choice) {
    String volume = choice == null ? WHOLE_DEVICE : host.nameOf(choice);
    host.mounts().awaitUnmounted(any -> true);
    follow();
    requireWritable(volume);
    changing.add(volume);
    return () -> changing.remove(volume);
  }

  /** Cheap enough for a long command to call at each step, since {@code mount -i} does not ask. */
  public void requireWritable(String volume) {
    List<Mount> mounts =
        volumeMounts().stream()
            .filter(mount -> volume.equals(WHOLE_DEVICE) || mount.isOfVolume(volume))
            .toList();
    if (!host.isReadOnly() && !mounts.isEmpty() && mounts.stream().allMatch(Mount::isReadOnly)) {
      throw new FxfsException(
          ErrorCode.READ_ONLY,
          mounts.get(0).mountPoint()
              + " is mounted read-only; 'mount -o remount,rw' makes it writable");
    }
  }

  private List<Mount> volumeMounts() {
    return host.mounts().live().stream().filter(each -> each.options().snapshot() == null).toList();
  }
}
