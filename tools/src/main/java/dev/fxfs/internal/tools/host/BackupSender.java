package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.backup.Backup;
import dev.fxfs.internal.backup.BackupNote;
import dev.fxfs.internal.backup.BackupVerifier;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.LoopBacking;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Sends a host's volume to a second device or to S3. The backup is open only during a run. */
record BackupSender(Host host, Engine engine, String volume, ReplicaAddress address) {
  /**
   * A command's run makes a backup that is missing. A follower's does so only at first, since an
   * image that is gone has most likely been unmounted with its disk.
   */
  BackupDestination open(boolean byFollower) {
    Location location = address.requireBackup();
    if (!location.inS3()) {
      requireApart(location.path());
    }
    boolean sameFolder = address.hasSameFolder();
    if (!byFollower && !sameFolder) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "the mount's process cannot see the directory of "
              + location
              + "; is it another user's, or in another mount namespace?");
    }
    boolean mayCreate = !byFollower || (sameFolder && !isKnown(location));
    return BackupDestination.open(location, mayCreate, dataBytes());
  }

  private boolean isKnown(Location location) {
    return BackupNote.allOf(engine.source(volume)).values().stream()
        .anyMatch(note -> note.location().equals(location.name()));
  }

  /** Comes before the opening, whose end would drop this process's lock on its own image. */
  private void requireApart(Path device) {
    Optional<DeviceNode> node = DeviceNode.of(device);
    List<DeviceNode> nodes = new ArrayList<>();
    node.or(() -> DeviceNode.of(device.resolveSibling(""))).ifPresent(nodes::add);
    node.flatMap(BackupSender::imageBehind).ifPresent(nodes::add);
    if (nodes.contains(host.node())
        || imageBehind(host.node()).filter(image -> node.equals(Optional.of(image))).isPresent()) {
      throw new FxfsException(ErrorCode.INVALID, device + " is the source itself");
    }
    for (Mount mount : host.mounts().live()) {
      if (nodes.stream().anyMatch(each -> each.liesIn(mount.entry()))) {
        throw inside(address.requireBackup(), mount.mountPoint());
      }
    }
  }

  private static Optional<DeviceNode> imageBehind(DeviceNode node) {
    return node.isBlockDevice()
        ? LoopBacking.of(node.number()).map(LoopBacking::file).flatMap(DeviceNode::of)
        : Optional.empty();
  }

  static FxfsException inside(Location backup, Path mountPoint) {
    return new FxfsException(
        ErrorCode.INVALID,
        backup + " lies inside the source's mount on " + mountPoint + "; put it on another disk");
  }

  private long dataBytes() {
    return engine.info().volumes().stream()
        .filter(each -> each.name().equals(volume))
        .mapToLong(Info.VolumeInfo::storedBytes)
        .sum();
  }

  /** Brings the backup up to date, reads a part of it back if asked to, and closes it. */
  Replicated send(
      BackupDestination destination,
      boolean takeOver,
      boolean verify,
      Replicated.Listener listener) {
    Engine copy = destination.engine();
    Backup.Result result;
    BackupVerifier.Result verified;
    try (destination) {
      try {
        Forwarder forwarder = new Forwarder(destination, dataBytes(), listener);
        result =
            new Backup(engine, volume, destination, address.url(), forwarder)
                .readingAhead()
                .keepGoing(address.keepGoing())
                .replicate(takeOver);
        copyLabel(destination);
        verified = verify ? verifyPart(destination, listener) : BackupVerifier.Result.NONE;
      } catch (FxfsException e) {
        destination.medium().checkHealthy();
        throw explain(e);
      }
    }
    return new Replicated(
        copy.info().generation(),
        result.changed(),
        result.sentBytes(),
        verified.mended(),
        result.snapshots(),
        result.losses() + verified.damaged());
  }

  private BackupVerifier.Result verifyPart(
      BackupDestination destination, Replicated.Listener listener) {
    Medium medium = destination.medium();
    BackupVerifier.Result result =
        BackupVerifier.verifyPart(
            engine,
            volume,
            destination,
            medium::dropCache,
            () -> {
              host.requireOpen();
              medium.checkHealthy();
            });
    result.problems().forEach(line -> listener.warned("the backup is damaged: " + line));
    return result;
  }

  /** A restore gives the label back. No {@code LABEL=} can find a backup in S3. */
  private void copyLabel(BackupDestination destination) {
    String label = engine.info().label();
    if (address.requireBackup().inS3() && !label.equals(destination.engine().info().label())) {
      destination.engine().setLabel(label);
      destination.markChanged();
    }
  }

  private FxfsException explain(FxfsException failure) {
    String message = String.valueOf(failure.getMessage());
    if (failure.code() == ErrorCode.CORRUPT
        && message.startsWith("the source")
        && !address.keepGoing()) {
      return new FxfsException(
          failure.code(),
          message + "; 'fxfs scrub' names damaged files, and --keep-going sends the rest",
          failure);
    }
    return message.contains(address.url()) ? failure : failure.in(address.url());
  }

  private record Forwarder(
      BackupDestination destination, long totalBytes, Replicated.Listener listener)
      implements TransferListener {
    @Override
    public void progressed(long doneBytes) {
      destination.markChanged();
      listener.progressed(doneBytes, Math.max(doneBytes, totalBytes));
    }

    @Override
    public void kept(String what, String snapshotName) {
      listener.warned("the backup keeps " + what + " as the snapshot " + snapshotName);
    }

    @Override
    public void lost(String line) {
      listener.warned(line);
    }
  }
}
