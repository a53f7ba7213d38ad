package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.SharedMount;
import java.nio.file.Path;
import java.util.Optional;

/**
 * The operand of a command that takes a shared file system too: a path or a URL. This is the one
 * place that tells the kinds apart.
 */
record Target(String text) {
  static final String DEVICE_OR_URL =
      "An image file, a block device, or a shared file system's tikv:// or etcd:// URL.";
  static final String DEVICE_BACKUP_OR_URL =
      "An image file, a block device, an s3:// URL, or a shared file system's tikv:// or etcd:// URL.";
  static final String ANY =
      "A device, mounted or not, a path in a mount, an s3:// URL, or a shared file system's URL.";

  /** Until the command line has been read. */
  static final Target NONE = new Target("");

  /** Chooses the back end. A mount point stands for the file system that is mounted on it. */
  TargetBackend open(Context context, ClusterOptions tls) {
    Optional<String> mounted =
        ClusterUrl.isUrl(text) ? Optional.empty() : SharedMount.urlOn(Path.of(text));
    return mounted.isPresent()
        ? new ClusterBackend(context, mounted.get(), tls, Path.of(text))
        : openAsTyped(context, tls);
  }

  /** The same for {@code mkfs} and {@code mount}, which take no mount point in its place. */
  TargetBackend openAsTyped(Context context, ClusterOptions tls) {
    if (S3Url.isS3(text)) {
      return new ObjectBackend(context, Location.ofUrl(text), tls);
    }
    return ClusterUrl.isUrl(text)
        ? new ClusterBackend(context, text, tls, null)
        : new DeviceBackend(context, Path.of(text), tls);
  }

  @Override
  public String toString() {
    return text;
  }
}
