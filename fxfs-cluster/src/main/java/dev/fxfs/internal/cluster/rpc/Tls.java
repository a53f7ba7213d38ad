package dev.fxfs.internal.cluster.rpc;

import dev.fxfs.internal.cluster.kv.TlsFiles;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import io.grpc.netty.GrpcSslContexts;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Objects;
import javax.net.ssl.SSLException;

/** Sets up the JDK's TLS. */
final class Tls {
  private Tls() {}

  static SslContext context(TlsFiles files) {
    SslContextBuilder builder =
        GrpcSslContexts.configure(SslContextBuilder.forClient(), SslProvider.JDK);
    if (files.ca() != null) {
      builder.trustManager(new PemFile(files.ca()).certificates());
    }
    if (files.certificate() != null && files.key() != null) {
      List<X509Certificate> chain = new PemFile(files.certificate()).certificates();
      builder.keyManager(new PemFile(files.key()).privateKeyOf(chain.get(0)), chain);
    }
    try {
      return builder.build();
    } catch (SSLException e) {
      Throwable cause = Objects.requireNonNullElse(e.getCause(), e);
      throw new FxfsException(ErrorCode.INVALID, "cannot set up TLS: " + cause.getMessage(), e);
    }
  }
}
