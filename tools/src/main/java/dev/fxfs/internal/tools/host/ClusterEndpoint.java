package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.cluster.connect.Clusters;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The URL of a file system or replica in a cluster, and the TLS files to connect with. It travels
 * as JSON, so its paths are absolute. Only {@link #open}, and {@link #checkTls} with TLS, load the
 * cluster's client.
 */
public record ClusterEndpoint(
    String url, @Nullable Path ca, @Nullable Path certificate, @Nullable Path key) {
  /** Throws INVALID for a malformed URL, or a certificate without its key. */
  public static ClusterEndpoint of(
      String url, @Nullable Path ca, @Nullable Path certificate, @Nullable Path key) {
    TlsFiles tls = new TlsFiles(absolute(ca), absolute(certificate), absolute(key));
    return new ClusterEndpoint(
        ClusterUrl.parse(url).toString(), tls.ca(), tls.certificate(), tls.key());
  }

  private static @Nullable Path absolute(@Nullable Path file) {
    return file == null ? null : file.toAbsolutePath();
  }

  public ClusterUrl address() {
    return ClusterUrl.parse(url);
  }

  /** Refuses a TLS file that is of no use, or that could not be read again to reconnect. */
  public void checkTls() {
    for (Path file : files()) {
      if (Files.exists(file) && !Files.isRegularFile(file)) {
        throw new FxfsException(ErrorCode.INVALID, file + ": a TLS file must be a regular file");
      }
    }
    Clusters.checkTls(tls());
  }

  /** Refuses TLS files below a mount point, for the process that serves that mount. */
  public void requireFilesOutside(Path mountPoint) {
    for (Path file : files()) {
      if (file.normalize().startsWith(mountPoint)) {
        throw new FxfsException(
            ErrorCode.INVALID, file + ": keep the TLS files outside the mount on " + mountPoint);
      }
    }
  }

  /** Returns once a server has answered. */
  public KvStore open() {
    return Clusters.open(address(), tls());
  }

  private TlsFiles tls() {
    return new TlsFiles(ca, certificate, key);
  }

  private List<Path> files() {
    return Stream.of(ca, certificate, key).filter(Objects::nonNull).toList();
  }
}
