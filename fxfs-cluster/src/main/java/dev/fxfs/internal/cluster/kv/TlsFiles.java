package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * The PEM files that turn TLS on. With none of them, the connection is unencrypted.
 *
 * @param ca the CA certificates that verify the servers; without it, those that the JDK trusts
 * @param certificate the client's certificate, and any intermediate ones
 * @param key the client's private key, which has no passphrase
 */
public record TlsFiles(@Nullable Path ca, @Nullable Path certificate, @Nullable Path key) {
  public static final TlsFiles NONE = new TlsFiles(null, null, null);

  public TlsFiles {
    if ((certificate == null) != (key == null)) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "a client certificate and its key go together: give both --cert and --cert-key");
    }
  }

  public boolean isEnabled() {
    return ca != null || certificate != null;
  }
}
