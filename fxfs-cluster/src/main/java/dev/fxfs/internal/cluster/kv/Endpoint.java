package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A server's address. An IPv6 host has no brackets here. */
public record Endpoint(String host, int port) {
  /** Where both etcd and PD listen unless told otherwise. */
  private static final int DEFAULT_PORT = 2379;

  private static final Pattern FORM =
      Pattern.compile("(?:\\[([0-9a-fA-F:.]+)]|([\\w.-]+))(?::(.*))?");

  /** Reads {@code HOST}, {@code HOST:PORT} or {@code [IPV6]:PORT}, or throws INVALID. */
  public static Endpoint parse(String text) {
    Matcher parts = FORM.matcher(text);
    if (!text.startsWith("[") && text.indexOf(':') != text.lastIndexOf(':')) {
      throw invalid(text, "has several colons; an IPv6 address goes in brackets, as in [::1]:2379");
    }
    if (!parts.matches()) {
      throw invalid(text, "is not HOST or HOST:PORT");
    }
    String host = parts.group(1) != null ? parts.group(1) : parts.group(2);
    String port = parts.group(3) != null ? parts.group(3) : String.valueOf(DEFAULT_PORT);
    if (!port.matches("[1-9][0-9]{0,4}") || Integer.parseInt(port) > 65535) {
      throw invalid(text, "needs a port from 1 to 65535");
    }
    try {
      // A URI allows no underscore, but the names of Docker's containers have them.
      new URI(null, null, host.replace('_', 'x'), 1, null, null, null).parseServerAuthority();
    } catch (URISyntaxException e) {
      throw invalid(
          text, "is not a valid address or host name, which has letters, digits, dashes and dots");
    }
    return new Endpoint(host.toLowerCase(Locale.ROOT), Integer.parseInt(port));
  }

  private static FxfsException invalid(String text, String problem) {
    return new FxfsException(ErrorCode.INVALID, "'" + Printable.of(text) + "' " + problem);
  }

  @Override
  public String toString() {
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
  }
}
