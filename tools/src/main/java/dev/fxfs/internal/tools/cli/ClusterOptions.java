package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.ReplicaAddress;
import java.nio.file.Path;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The options that go with a cluster's URL, on the command line or among the mount options. */
final class ClusterOptions {
  static final String REPLICA =
      "An image file, a block device, s3://BUCKET/NAME, tikv://HOST:PORT/NAME or"
          + " etcd://HOST:PORT/NAME. Several HOST:PORT have commas between.";

  @Option(
      names = "--ca",
      paramLabel = "FILE",
      description = "Use TLS, and trust the authorities in this PEM file.")
  @Nullable Path ca;

  @Option(names = "--cert", paramLabel = "FILE", description = "The client's certificate, for TLS.")
  @Nullable Path certificate;

  @Option(names = "--cert-key", paramLabel = "FILE", description = "That certificate's key.")
  @Nullable Path key;

  /** Takes {@code ca=}, {@code cert=} and {@code cert_key=}, and returns false for any other. */
  boolean takeMountOption(String name, Supplier<Path> file) {
    switch (name) {
      case "ca" -> ca = file.get();
      case "cert" -> certificate = file.get();
      case "cert_key" -> key = file.get();
      default -> {
        return false;
      }
    }
    return true;
  }

  boolean isEmpty() {
    return ca == null && certificate == null && key == null;
  }

  /** A malformed URL is a usage error, and an unusable TLS file is a failure. Opens no socket. */
  ClusterEndpoint cluster(String url) {
    ClusterEndpoint cluster;
    try {
      cluster = ClusterEndpoint.of(url, ca, certificate, key);
    } catch (FxfsException e) {
      throw new TypeConversionException(Messages.describe(e));
    }
    cluster.checkTls();
    return cluster;
  }

  /** The same for a cluster's URL, an {@code s3://} URL or a device. */
  ReplicaAddress replica(String text, boolean keepGoing) {
    return isCluster(text)
        ? ReplicaAddress.of(cluster(text))
        : ReplicaAddress.of(backup(text), keepGoing);
  }

  /** True for any URL but one of S3, also a malformed one. */
  static boolean isCluster(String text) {
    return ClusterUrl.isUrl(text) && !S3Url.isS3(text);
  }

  Location backup(String text) {
    if (!isEmpty()) {
      throw new TypeConversionException("the TLS options need a cluster's URL");
    }
    return Commands.backup(text);
  }
}
