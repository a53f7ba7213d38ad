package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.connect.Clusters;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TestCluster;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import java.nio.file.Path;

/**
 * The TiKV cluster that {@code FXFS_TIKV_PD} names, as {@code HOST:PORT,...}. The files for TLS, if
 * any, are in {@code FXFS_TIKV_CA}, {@code FXFS_TIKV_CERT} and {@code FXFS_TIKV_CERT_KEY}.
 *
 * <p>tools/check allows a test class to be skipped for want of one if its name starts with {@code
 * RealTikv}.
 */
public final class RealTikv implements TestCluster {
  public static final String VARIABLE = "FXFS_TIKV_PD";

  @Override
  public ClusterUrl url(String name) {
    return ClusterUrl.parse("tikv://" + System.getenv(VARIABLE) + "/" + name);
  }

  @Override
  public KvStore open(ClusterUrl url) {
    return Clusters.open(url, new TlsFiles(file("CA"), file("CERT"), file("CERT_KEY")));
  }

  @Override
  public void close() {}

  private static Path file(String name) {
    String value = System.getenv("FXFS_TIKV_" + name);
    return value == null || value.isEmpty() ? null : Path.of(value);
  }
}
