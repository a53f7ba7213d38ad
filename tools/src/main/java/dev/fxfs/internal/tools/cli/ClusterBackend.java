package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.archive.TargetFiles;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.shared.SharedCheck;
import dev.fxfs.internal.shared.SharedFileSystem;
import dev.fxfs.internal.shared.SharedInfo;
import dev.fxfs.internal.shared.StorageConnector;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.command.SharedFiles;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.SharedMount;
import dev.fxfs.internal.tools.host.User;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import java.time.Clock;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.TypeConversionException;

/** A shared file system. Each command and each mount is a client of the cluster by itself. */
final class ClusterBackend implements TargetBackend {
  private final Context context;
  private final String url;
  private final ClusterOptions tls;

  /** Null if the user typed the URL itself. */
  private final @Nullable Path mountPoint;

  private @Nullable ClusterEndpoint checkedCluster;

  ClusterBackend(Context context, String url, ClusterOptions tls, @Nullable Path mountPoint) {
    this.context = context;
    this.url = url;
    this.tls = tls;
    this.mountPoint = mountPoint;
  }

  /** Refuses an option that only a device has, if it was given. */
  static void refuse(String option, boolean given) {
    if (given) {
      throw new TypeConversionException(option + " does not apply to a shared file system");
    }
  }

  @Override
  public Formatted format(MkfsCommand options) {
    refuse("--size", options.sizeBytes != null);
    refuse("--force", options.force);
    refuse("--compress", options.creation.compression.lz4);
    refuse("--compression", options.creation.compression.named != null);
    refuse("--minimal", options.minimal);
    refuse("--reproducible", options.reproducible);
    refuse("--uuid", options.creation.uuid != null);
    refuse("--encrypt", options.creation.encrypt);
    refuse("--key-file", options.keyFile != null);
    int block = checkedBlockBytes(options.blockBytes);
    S3Url storage = options.storage == null ? null : checkedStorage(options.storage);
    ClusterEndpoint cluster = cluster();
    ImportSource source = options.creation.source(context, this, options.keyFile);
    User owner = options.creation.owner(context);
    try (KvStore store = cluster.open()) {
      SharedFileSystem.format(
          store,
          block,
          options.creation.label,
          owner.uid(),
          owner.gid(),
          Clock.systemUTC(),
          storage,
          StorageConnector.ofProcess());
    }
    if (source != null) {
      ImportCommand.Import request =
          new ImportCommand.Import(
              VolumeChoice.DEFAULT,
              MkfsCommand.importSettings(owner),
              /* grow= */ false,
              options.creation.allRoot);
      try {
        source.send(/* verifyFirst= */ true, client -> SharedFiles.run(cluster, request, client));
      } catch (FxfsException e) {
        throw new FxfsException(
            e.code(), e.getMessage() + "; it holds only a part, which 'fxfs import' completes", e);
      }
    }
    return new Formatted(
        new MkfsCommand.SharedResult(cluster.url(), block, options.creation.label),
        cluster.url()
            + ", blocks of "
            + Sizes.format(block)
            + (storage == null ? "" : ", data in " + storage),
        source);
  }

  private static S3Url checkedStorage(String text) {
    try {
      return S3Url.parse(text);
    } catch (FxfsException e) {
      throw new TypeConversionException(Messages.describe(e));
    }
  }

  private static int checkedBlockBytes(@Nullable Long blockBytes) {
    long bytes = blockBytes == null ? SharedFileSystem.DEFAULT_BLOCK_BYTES : blockBytes;
    if (bytes < 4096 || bytes > 1 << 20 || Long.bitCount(bytes) != 1) {
      throw new TypeConversionException("--block-size is a power of two from 4K to 1M");
    }
    return (int) bytes;
  }

  @Override
  public IntSupplier prepareMount(MountCommand options, boolean sloppy) {
    refuse("--create", options.createBytes != null);
    refuse("--key-file", options.keyFile != null);
    MountOptionParser.ForCluster shared =
        MountOptionParser.parseShared(url, options.optionLists, context.user(), sloppy, tls);
    return () -> new ClusterMount(context, shared, options).run();
  }

  @Override
  public void unmount() {
    Path directory = mountPoint == null ? onlyMountPoint() : mountPoint;
    SharedMount.unmount(
        Mounts.find(directory)
            .orElseThrow(
                () -> new FxfsException(ErrorCode.INVALID, directory + " is not mounted")));
  }

  private Path onlyMountPoint() {
    ClusterUrl address = cluster().address();
    List<String> places =
        TargetFiles.mountsOf(address).stream().map(mount -> mount.mountPoint().toString()).toList();
    if (places.isEmpty()) {
      throw new FxfsException(ErrorCode.INVALID, address + " is not mounted");
    } else if (places.size() > 1) {
      throw new FxfsException(
          ErrorCode.INVALID,
          address + " has several mounts; name one of " + String.join(", ", places));
    }
    return Path.of(places.get(0));
  }

  @Override
  public InfoCommand.Description describe() {
    try (KvStore store = cluster().open()) {
      SharedInfo info = SharedFileSystem.describe(store);
      return new InfoCommand.SharedDescription(
          cluster().url(),
          info.label(),
          info.uuid().toString(),
          info.blockBytes(),
          info.maxWriteBytes(),
          info.usedBytes(),
          info.usedInodes(),
          info.mounts(),
          Objects.toString(info.storage(), ""));
    }
  }

  /** Both checking and repairing are safe while it is mounted. */
  @Override
  public void requireCheckable(boolean repair) {
    cluster();
    requireUsable(repair);
  }

  @Override
  public String replayJournal() {
    return "nothing to replay";
  }

  @Override
  public Report check(boolean data, boolean repair) {
    try (KvStore store = cluster().open()) {
      return repair ? SharedCheck.repair(store, data) : SharedCheck.check(store, data);
    }
  }

  @Override
  public <R> R runOnFiles(
      VolumeOptions volume, Function<VolumeChoice, FileRequest<R>> request, Client client) {
    ClusterEndpoint cluster = cluster();
    refuse("--volume", volume.name != null);
    refuse("--snapshot", volume.snapshot() != null);
    refuse("--key-file", volume.keyFile != null);
    FileRequest<R> chosen = request.apply(VolumeChoice.DEFAULT);
    requireUsable(chosen.writes());
    return volume.runTimed(context, () -> SharedFiles.run(cluster, chosen, client));
  }

  @Override
  public boolean canGrow() {
    return false;
  }

  @Override
  public TargetFiles ownFiles() {
    return new TargetFiles(ClusterUrl.parse(url));
  }

  @Override
  public boolean isDevice(Path other) {
    return mountPoint != null && TargetFiles.isDevice(mountPoint, other);
  }

  private void requireUsable(boolean toWrite) {
    if (mountPoint != null) {
      SharedMount.requireUsable(mountPoint, context.user(), toWrite);
    }
  }

  /** Checks the URL and the TLS files at the first call. */
  @CanIgnoreReturnValue
  private ClusterEndpoint cluster() {
    if (checkedCluster == null) {
      checkedCluster = tls.cluster(url);
    }
    return checkedCluster;
  }
}
