package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.backup.Backup;
import dev.fxfs.internal.backup.Destination;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.replica.UnfinishedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.volume.Drafts;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.Medium;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** A backup on a device or in S3, open for a {@link Restore}. Nothing is written to it. */
public final class BackupSource implements AutoCloseable {
  /** The journal, the reserve and what a growing destination keeps free. */
  private static final long SPARE_BYTES = 48 << 20;

  private final Location location;
  private final Medium medium;
  private final Engine engine;
  private final List<String> volumes;
  private final @Nullable String snapshot;
  private long restoredBytes;

  private BackupSource(
      Location location, Medium medium, @Nullable String volume, @Nullable String snapshot) {
    this.location = location;
    this.medium = medium;
    this.snapshot = snapshot;
    engine = medium.openEngine(Options.defaults());
    volumes = volume == null ? usedVolumes() : List.of(engine.volume(volume).name());
    if (snapshot != null && volumes.size() > 1) {
      throw new FxfsException(
          ErrorCode.INVALID, "--snapshot needs a --volume, one of " + String.join(", ", volumes));
    }
  }

  /**
   * Opens a location that has been authorized.
   *
   * @param volume null for all that hold anything
   * @param snapshot the only one to restore, as the volume's state; null for all and the last state
   */
  public static BackupSource open(
      Location location, @Nullable String volume, @Nullable String snapshot) {
    Medium medium = location.open(/* readOnly= */ true);
    try {
      return new BackupSource(location, medium, volume, snapshot);
    } catch (RuntimeException | Error e) {
      medium.close();
      throw e;
    }
  }

  private List<String> usedVolumes() {
    List<String> names =
        engine.volumes().all().stream()
            .filter(volume -> !Drafts.isBlank(volume))
            .map(Volume::name)
            .toList();
    if (names.isEmpty()) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND, location + " holds nothing yet; no transfer to it has ended");
    }
    return names;
  }

  Restore.Filled fill(
      Restore restore, DeviceDraft draft, Restore.Listener watcher, List<String> losses) {
    Info info = engine.info();
    long contentBytes =
        snapshot == null
            ? info.dataBytes() + info.dataBytes() / 10
            : engine.source(volumes.get(0)).snapshot(snapshot).deviceBytes();
    long deviceBytes = draft.sizeFor(restore.sizeBytes(), (contentBytes + SPARE_BYTES) >> 20 << 20);
    TransferListener listener = new Forwarder(watcher, info.dataBytes(), losses);
    List<Instant> times = new ArrayList<>();
    try {
      new Format(draft.file(), OptionalLong.of(deviceBytes), info.label(), false, restore.owner())
          .run(
              (device, format) -> {
                UnfinishedDevice unfinished = new UnfinishedDevice(device);
                Engine.format(unfinished, format, Options.defaults());
                try (Engine copy = Engine.open(unfinished, Options.defaults())) {
                  Destination destination = new Growing(copy, device, draft, restore.sizeBytes());
                  for (String volume : volumes) {
                    Backup.Result result =
                        new Backup(engine, volume, destination, restore.path().toString(), listener)
                            .readingAhead()
                            .keepGoing(restore.keepGoing())
                            .restore(location.absolute().name(), snapshot);
                    restoredBytes += result.sentBytes();
                    times.add(result.time());
                  }
                }
                medium.checkHealthy();
                unfinished.finish();
              });
    } catch (FxfsException e) {
      medium.checkHealthy();
      throw e.code() == ErrorCode.CORRUPT && !restore.keepGoing()
          ? new FxfsException(e.code(), e.getMessage() + "; --keep-going rescues the rest", e)
          : e;
    }
    boolean encrypted = engine.volume(volumes.get(0)).record().encrypted();
    return new Restore.Filled(location.name(), volumes, encrypted, info.generation(), times.get(0));
  }

  @Override
  public void close() {
    try (medium) {
      engine.close();
    }
  }

  /** A draft that is an image grows, as far as the user's size and the device allow. */
  private record Growing(
      Engine engine, BlockDevice device, DeviceDraft draft, OptionalLong chosenBytes)
      implements Destination {
    @Override
    public void growTo(long deviceBytes) {
      long allowedBytes = draft.sizeFor(chosenBytes, deviceBytes);
      if (device instanceof FileDevice file
          && !file.isBlockDevice()
          && allowedBytes > file.sizeBytes()) {
        new Admin(engine, () -> {}).grow(file, allowedBytes);
      }
    }
  }

  private final class Forwarder implements TransferListener {
    private final Restore.Listener watcher;
    private final long totalBytes;
    private final List<String> losses;

    Forwarder(Restore.Listener watcher, long totalBytes, List<String> losses) {
      this.watcher = watcher;
      this.totalBytes = totalBytes;
      this.losses = losses;
    }

    @Override
    public void progressed(long doneBytes) {
      long allBytes = restoredBytes + doneBytes;
      watcher.restoring(allBytes, Math.max(allBytes, totalBytes));
    }

    @Override
    public void lost(String line) {
      medium.checkHealthy();
      losses.add(line);
    }
  }
}
