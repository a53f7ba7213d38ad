package dev.fxfs.internal.cluster.kv;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * {@code tikv://HOST[:PORT],.../NAME[?OPTION=VALUE&...]}, or the same with {@code etcd}.
 *
 * @param timeout how long one read or commit waits for the cluster
 * @param keptHistory if present, this client discards TiKV's older versions even in a cluster that
 *     other programs use, and theirs too
 */
public record ClusterUrl(
    Scheme scheme,
    List<Endpoint> endpoints,
    String name,
    Duration timeout,
    Optional<Duration> keptHistory) {
  /** What every key of every name starts with. */
  public static final String ROOT = "fxfs/";

  /** The first key after those. */
  public static final String ROOT_END = "fxfs0";

  /** Outlasts the election that follows the loss of a member, which takes TiKV 10 to 20 s. */
  private static final Duration DEFAULT_TIMEOUT = Duration.ofSeconds(30);

  /** Far longer than a transaction lasts. */
  private static final Duration LEAST_HISTORY = Duration.ofMinutes(1);

  /** Well within the life of an etcd commit's receipt. */
  private static final Duration LONGEST_TIMEOUT = Duration.ofMinutes(10);

  private static final int MAX_ENDPOINTS = 16;
  private static final String EXAMPLE = "tikv://HOST:PORT,HOST:PORT/NAME or etcd://HOST:PORT/NAME";
  private static final Pattern START = Pattern.compile("\\s*[a-zA-Z][a-zA-Z0-9+.-]*://");
  private static final Pattern FORM =
      Pattern.compile("([^:]*)://([^/?]*)/?([^?]*?)/?(?:\\?(.*))?", Pattern.DOTALL);
  private static final Pattern NAME = Pattern.compile("[A-Za-z0-9._-]{1,64}");
  private static final Pattern TIME = Pattern.compile("([0-9]{1,6})(ms|s|m|h|)");

  public enum Scheme {
    TIKV,
    ETCD;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  public ClusterUrl {
    endpoints = List.copyOf(endpoints);
    if (endpoints.isEmpty() || endpoints.size() > MAX_ENDPOINTS) {
      throw invalid("it takes 1 to " + MAX_ENDPOINTS + " servers");
    }
    if (name.isEmpty()) {
      throw invalid("it has no name after the servers, as in " + EXAMPLE);
    }
    if (!NAME.matcher(name).matches()) {
      throw invalid("a name has up to 64 ASCII letters, digits, dots, dashes and underscores");
    }
    if (timeout.toMillis() < 1 || timeout.compareTo(LONGEST_TIMEOUT) > 0) {
      throw invalid("timeout is from 1ms to " + LONGEST_TIMEOUT.toMinutes() + "m");
    }
    if (keptHistory.isPresent() && scheme == Scheme.ETCD) {
      throw invalid("gc is for TiKV; start etcd with --auto-compaction-retention instead");
    }
    if (keptHistory.orElse(LEAST_HISTORY).compareTo(LEAST_HISTORY) < 0) {
      throw invalid("gc is at least " + LEAST_HISTORY.toMinutes() + "m");
    }
  }

  /** Whether an argument is meant as a URL, right or wrong, and not as a path. */
  public static boolean isUrl(String text) {
    return START.matcher(text).lookingAt();
  }

  /** Throws INVALID, with the cause, for text that is not such a URL. */
  public static ClusterUrl parse(String text) {
    if (text.contains("@")) {
      // The text may hold a password, so it is not repeated.
      throw invalid("a cluster's URL takes no user or password; use a client certificate");
    }
    try {
      Matcher parts = FORM.matcher(text.strip());
      if (!parts.matches()) {
        throw invalid("expected " + EXAMPLE);
      }
      Scheme scheme = schemeOf(parts.group(1));
      if (text.indexOf("://") != text.lastIndexOf("://")) {
        throw invalid("a server is HOST:PORT, with no scheme of its own; --ca turns TLS on");
      }
      Map<String, Duration> options = optionsOf(Objects.requireNonNullElse(parts.group(4), ""));
      return new ClusterUrl(
          scheme,
          endpointsOf(parts.group(2)),
          parts.group(3),
          options.getOrDefault("timeout", DEFAULT_TIMEOUT),
          Optional.ofNullable(options.get("gc")));
    } catch (FxfsException e) {
      throw e.in("bad URL '" + Printable.of(text) + "'");
    }
  }

  public ClusterUrl withTimeout(Duration newTimeout) {
    return new ClusterUrl(scheme, endpoints, name, newTimeout, keptHistory);
  }

  /** What all of this name's keys start with. No name has a slash, so no prefix starts another. */
  public byte[] keyPrefix() {
    return (ROOT + name + "/").getBytes(StandardCharsets.US_ASCII);
  }

  /** Whether both have the same name and a server in common, and so mean the same keys. */
  public boolean isSameNameAs(ClusterUrl other) {
    return name.equals(other.name)
        && scheme == other.scheme
        && !Collections.disjoint(endpoints, other.endpoints);
  }

  /** The URL in the form that {@link #parse} reads, options included. */
  @Override
  public String toString() {
    List<String> options = new ArrayList<>();
    if (!timeout.equals(DEFAULT_TIMEOUT)) {
      options.add("timeout=" + textOf(timeout));
    }
    keptHistory.ifPresent(kept -> options.add("gc=" + textOf(kept)));
    String servers = endpoints.stream().map(Endpoint::toString).collect(Collectors.joining(","));
    String query = options.isEmpty() ? "" : "?" + String.join("&", options);
    return scheme + "://" + servers + "/" + name + query;
  }

  private static Scheme schemeOf(String text) {
    for (Scheme scheme : Scheme.values()) {
      if (scheme.name().equalsIgnoreCase(text)) {
        return scheme;
      }
    }
    throw invalid("it must start with tikv:// or etcd://");
  }

  private static List<Endpoint> endpointsOf(String text) {
    return Arrays.stream(text.split(",", -1))
        .map(String::strip)
        .filter(each -> !each.isEmpty())
        .map(Endpoint::parse)
        .distinct()
        .toList();
  }

  private static Map<String, Duration> optionsOf(String query) {
    Map<String, Duration> options = new HashMap<>();
    for (String option : query.isEmpty() ? new String[0] : query.split("&", -1)) {
      String[] sides = option.split("=", 2);
      if (!sides[0].equals("timeout") && !sides[0].equals("gc")) {
        throw invalid("the options are timeout and gc, not '" + Printable.of(sides[0]) + "'");
      }
      Matcher time = TIME.matcher(sides.length == 2 ? sides[1] : "");
      if (!time.matches()) {
        throw invalid(sides[0] + " takes a time, such as 45s or 10m");
      }
      long count = Long.parseLong(time.group(1));
      options.put(
          sides[0],
          switch (time.group(2)) {
            case "ms" -> Duration.ofMillis(count);
            case "m" -> Duration.ofMinutes(count);
            case "h" -> Duration.ofHours(count);
            default -> Duration.ofSeconds(count);
          });
    }
    return options;
  }

  private static String textOf(Duration time) {
    long millis = time.toMillis();
    if (millis % 3_600_000 == 0) {
      return time.toHours() + "h";
    }
    if (millis % 60_000 == 0) {
      return time.toMinutes() + "m";
    }
    return millis % 1000 == 0 ? time.toSeconds() + "s" : millis + "ms";
  }

  private static FxfsException invalid(String problem) {
    return new FxfsException(ErrorCode.INVALID, problem);
  }
}
