package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;

/** A page is damaged or missing. Unlike damage to the volume, sending again repairs this. */
final class DamagedPageException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  DamagedPageException(PageRef page, String problem) {
    super("page " + page.id() + " " + problem);
  }

  static String context(ClusterUrl url) {
    return url + ": the replica is damaged";
  }

  FxfsException in(ClusterUrl url) {
    return new FxfsException(ErrorCode.CORRUPT, context(url) + ": " + getMessage(), this);
  }
}
