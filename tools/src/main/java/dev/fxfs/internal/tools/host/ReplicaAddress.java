package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.fuse.linux.Mounts;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Where a volume is replicated to: a cluster, or else a backup. It travels as JSON.
 *
 * @param folderKey identifies the directory of a backup's device as the command saw it, or is empty
 * @param keepGoing whether a backup also gets data that is damaged
 */
public record ReplicaAddress(
    @Nullable ClusterEndpoint cluster,
    @Nullable Location backup,
    String folderKey,
    boolean keepGoing) {
  public static ReplicaAddress of(ClusterEndpoint cluster) {
    return new ReplicaAddress(cluster, null, "", false);
  }

  public static ReplicaAddress of(Location backup, boolean keepGoing) {
    Location absolute = backup.absolute();
    return new ReplicaAddress(null, absolute, folderKeyOf(absolute), keepGoing);
  }

  private static String folderKeyOf(Location backup) {
    return backup.inS3()
        ? ""
        : DeviceNode.of(backup.path().resolveSibling("")).map(DeviceNode::key).orElse("");
  }

  /** False if the path now leads to another directory, as after its disk has been unmounted. */
  boolean hasSameFolder() {
    return folderKey.isEmpty() || folderKey.equals(folderKeyOf(requireBackup()));
  }

  Location requireBackup() {
    return Objects.requireNonNull(backup);
  }

  /** With the credentials that the environment gives, if it needs any. */
  public ReplicaAddress authorized(Map<String, String> variables) {
    return backup == null
        ? this
        : new ReplicaAddress(null, backup.authorized(variables), folderKey, keepGoing);
  }

  public boolean holdsCredentials() {
    return backup != null && backup.credentials() != null;
  }

  /** A URL, or a device's absolute path. */
  public String url() {
    return cluster != null ? cluster.url() : requireBackup().name();
  }

  boolean isSameAs(ReplicaAddress other) {
    return (cluster != null && other.cluster != null)
        ? cluster.address().isSameNameAs(other.cluster.address())
        : url().equals(other.url());
  }

  /** Refuses files below a mount point, for the process that serves that mount. */
  public void requireFilesOutside(Path mountPoint) {
    if (cluster != null) {
      cluster.requireFilesOutside(mountPoint);
    } else if (!requireBackup().inS3()
        && Mounts.canonical(requireBackup().path()).startsWith(mountPoint)) {
      throw BackupSender.inside(requireBackup(), mountPoint);
    }
  }
}
