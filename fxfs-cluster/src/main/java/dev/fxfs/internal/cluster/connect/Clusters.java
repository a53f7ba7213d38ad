package dev.fxfs.internal.cluster.connect;

import dev.fxfs.internal.cluster.etcd.EtcdDriver;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvDriver;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.cluster.rpc.Channels;
import dev.fxfs.internal.cluster.tikv.TikvDriver;
import dev.fxfs.internal.device.FxfsException;

/** Opens a name in a cluster. */
public final class Clusters {
  private Clusters() {}

  /** Throws what {@link #open} would for a TLS file that is unusable. Opens no socket. */
  public static void checkTls(TlsFiles tls) {
    if (tls.isEnabled()) {
      new Channels(tls).close();
    }
  }

  /**
   * Returns once a server has answered. The store then outlives outages: each call waits for the
   * cluster anew.
   *
   * @throws FxfsException IO if no server can be reached; INVALID if the servers are not what the
   *     URL says; or the reason why a TLS file is unusable
   */
  public static KvStore open(ClusterUrl url, TlsFiles tls) {
    try {
      KvDriver driver =
          switch (url.scheme()) {
            case TIKV -> TikvDriver.connect(url, tls);
            case ETCD -> EtcdDriver.connect(url, tls);
          };
      return new KvStore(driver, url);
    } catch (FxfsException e) {
      throw e.in(url.toString());
    }
  }
}
