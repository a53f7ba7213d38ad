package dev.fxfs.internal.cluster.rpc;

import dev.fxfs.internal.cluster.kv.Endpoint;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import io.grpc.Status;
import java.net.ConnectException;
import java.net.UnknownHostException;
import javax.net.ssl.SSLException;

/** One request that got no proper reply. Its message names the server and the cause. */
public final class RpcFailure extends Exception {
  private static final long serialVersionUID = 1L;

  private final String server;
  private final Status.Code code;
  private final String reason;
  private final boolean local;

  public RpcFailure(Endpoint server, Status status, boolean tls) {

    super(null, status.getCause(), false, false);
    this.server = server.toString();
    this.code = status.getCode();
    this.reason = reasonOf(status, tls);
    // A failure is local unless its reason is the server's own description, unchanged.
    this.local = status.getCause() != null || !reason.equals(status.getDescription());
  }

  public Status.Code code() {
    return code;
  }

  /** etcd tells many of its errors apart by their text alone. */
  public boolean reasonContains(String text) {
    return reason.contains(text);
  }

  /** Whether the server rejected the request without applying it, and would do so again. */
  public boolean isRefusal() {
    return switch (code) {
      case INVALID_ARGUMENT, PERMISSION_DENIED, UNAUTHENTICATED, UNIMPLEMENTED -> !local;
      default -> false;
    };
  }

  /** Whether no connection could be made or kept, as opposed to a server's being slow or busy. */
  boolean isUnreachable() {
    return local && code != Status.Code.DEADLINE_EXCEEDED;
  }

  public FxfsException asRefusal() {
    boolean denied = code == Status.Code.PERMISSION_DENIED || code == Status.Code.UNAUTHENTICATED;
    return new FxfsException(
        denied ? ErrorCode.ACCESS_DENIED : ErrorCode.INVALID, getMessage(), this);
  }

  @Override
  public String getMessage() {
    return server + ": " + reason;
  }

  /** The innermost cause, in words for a user. */
  public static String reasonOf(Status status, boolean tls) {
    boolean handshake = false;
    Throwable root = null;
    for (Throwable cause = status.getCause(); cause != null; cause = cause.getCause()) {
      if (cause instanceof UnknownHostException) {
        return "no such host";
      } else if (cause instanceof ConnectException) {
        return String.valueOf(cause.getMessage()).contains("refused")
            ? "connection refused"
            : "no connection";
      }
      handshake |= cause instanceof SSLException;
      root = cause;
    }
    String text = root != null ? root.getMessage() : status.getDescription();
    text =
        Printable.of(
            text == null ? status.getCode().toString() : text.lines().findFirst().orElse(""));
    if (status.getCode() == Status.Code.DEADLINE_EXCEEDED) {
      return "no reply in time";
    } else if (handshake) {
      return tlsReason(text);
    } else if (text.matches("(?i).*(not SETTINGS|HTTP status code).*")) {
      return "it does not speak gRPC" + (tls ? "" : " in the clear; if it uses TLS, give --ca");
    } else if (text.matches("(?i).*(Network closed|reset|Broken pipe|channel closed).*")) {
      return "it closed the connection; "
          + (tls ? "check that it uses TLS and accepts --cert" : "if it uses TLS, give --ca");
    }
    return text;
  }

  private static String tlsReason(String text) {
    if (text.matches(".*(certification path|trust anchors|Signature).*")) {
      return "its certificate is not from the authority in --ca";
    } else if (text.contains("subject alternative") || text.contains("No name matching")) {
      return "its certificate is for another host";
    } else if (text.matches(".*alert.*(certificate|unknown_ca).*")) {
      return "it wants a client certificate that it trusts; give --cert and --cert-key";
    } else if (text.contains("not an SSL/TLS record")) {
      return "it does not use TLS";
    }
    return "TLS failed: " + text;
  }
}
