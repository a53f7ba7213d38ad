package dev.fxfs.internal.s3.client;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * {@code s3://BUCKET/NAME[?endpoint=URL&region=REGION&timeout=TIME]}.
 *
 * @param name what all keys start with, less a final slash
 * @param endpoint the server, without a final slash, or null for Amazon's in the region
 * @param timeout how long one call waits for a server that makes no progress
 */
public record S3Url(
    String bucket, String name, @Nullable String endpoint, String region, Duration timeout) {
  private static final String DEFAULT_REGION = "us-east-1";
  private static final Duration DEFAULT_TIMEOUT = Duration.ofSeconds(30);
  private static final Duration LONGEST_TIMEOUT = Duration.ofMinutes(10);

  /** Leaves room in a key, which has up to 1024 bytes. */
  private static final int MAX_NAME_LENGTH = 512;

  private static final String EXAMPLE = "s3://BUCKET/NAME?endpoint=https://HOST:PORT";
  private static final Pattern FORM =
      Pattern.compile("(?i:s3)://([^/?]*)/?([^?]*?)/?(?:\\?(.*))?", Pattern.DOTALL);
  private static final Pattern BUCKET = Pattern.compile("[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]");
  private static final Pattern SEGMENT = Pattern.compile("(?!\\.\\.?$)[A-Za-z0-9._-]+");
  private static final Pattern REGION = Pattern.compile("[A-Za-z0-9_-]{1,64}");
  private static final Pattern ENDPOINT =
      Pattern.compile("https?://(?:[A-Za-z0-9._-]{1,253}|\\[[0-9A-Fa-f:.]+])(?::([0-9]{1,5}))?");
  private static final Pattern TIME = Pattern.compile("([0-9]{1,6})(ms|s|m|h|)");

  public S3Url {
    if (!BUCKET.matcher(bucket).matches()) {
      throw invalid("a bucket has 3 to 63 small ASCII letters, digits, dots and dashes");
    }
    if (name.isEmpty()) {
      throw invalid("it has no name after the bucket, as in " + EXAMPLE);
    }
    if (name.length() > MAX_NAME_LENGTH
        || !Arrays.stream(name.split("/", -1)).allMatch(SEGMENT.asMatchPredicate())) {
      throw invalid(
          "a name is a path of up to 512 ASCII letters, digits, dots, dashes and underscores");
    }
    if (endpoint != null && !isEndpoint(endpoint)) {
      throw invalid("endpoint is https://HOST[:PORT] or http://HOST[:PORT]");
    }
    if (!REGION.matcher(region).matches()) {
      throw invalid("region is a name such as eu-west-1");
    }
    if (timeout.toMillis() < 1 || timeout.compareTo(LONGEST_TIMEOUT) > 0) {
      throw invalid("timeout is from 1ms to " + LONGEST_TIMEOUT.toMinutes() + "m");
    }
  }

  /** Whether an argument is meant as such a URL, right or wrong. */
  public static boolean isS3(String text) {
    return text.stripLeading().regionMatches(true, 0, "s3://", 0, "s3://".length());
  }

  /** Throws INVALID for any other text. The message leaves out what could be a secret. */
  public static S3Url parse(String text) {
    if (text.contains("@")) {
      throw invalid("an S3 URL takes no keys; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
    }
    try {
      Matcher parts = FORM.matcher(text.strip());
      if (!parts.matches()) {
        throw invalid("expected " + EXAMPLE);
      }
      Map<String, String> options = optionsOf(Objects.requireNonNullElse(parts.group(3), ""));
      String endpoint = options.get("endpoint");
      String timeout = options.get("timeout");
      return new S3Url(
          parts.group(1),
          parts.group(2),
          endpoint == null ? null : endpoint.replaceFirst("/$", ""),
          options.getOrDefault("region", DEFAULT_REGION),
          timeout == null ? DEFAULT_TIMEOUT : timeOf(timeout));
    } catch (FxfsException e) {
      throw e.in("bad URL '" + Printable.of(text.replaceFirst("(?s)\\?.*", "?...")) + "'");
    }
  }

  public S3Url withTimeout(Duration newTimeout) {
    return new S3Url(bucket, name, endpoint, region, newTimeout);
  }

  /** Whether both mean the same objects, as far as their text tells. */
  public boolean isSameNameAs(S3Url other) {
    return bucket.equals(other.bucket)
        && name.equals(other.name)
        && Objects.equals(endpoint, other.endpoint);
  }

  /** The bucket's address, with a final slash. */
  String bucketAddress() {
    if (endpoint != null) {
      return endpoint + "/" + bucket + "/";
    }
    String host = "s3." + region + ".amazonaws.com" + (region.startsWith("cn-") ? ".cn" : "");
    // Amazon's certificates cover only one more label.
    return "https://" + (bucket.contains(".") ? host + "/" + bucket : bucket + "." + host) + "/";
  }

  /** The URL in the form that {@link #parse} reads, options included. */
  @Override
  public String toString() {
    StringJoiner query = new StringJoiner("&", "?", "").setEmptyValue("");
    if (endpoint != null) {
      query.add("endpoint=" + endpoint);
    }
    if (!region.equals(DEFAULT_REGION)) {
      query.add("region=" + region);
    }
    if (!timeout.equals(DEFAULT_TIMEOUT)) {
      long millis = timeout.toMillis();
      query.add("timeout=" + (millis % 1000 == 0 ? millis / 1000 + "s" : millis + "ms"));
    }
    return "s3://" + bucket + "/" + name + query;
  }

  private static boolean isEndpoint(String text) {
    Matcher parts = ENDPOINT.matcher(text);
    return parts.matches() && (parts.group(1) == null || Integer.parseInt(parts.group(1)) < 65536);
  }

  private static Map<String, String> optionsOf(String query) {
    Map<String, String> options = new HashMap<>();
    for (String option : query.isEmpty() ? new String[0] : query.split("&", -1)) {
      String[] sides = option.split("=", 2);
      if (sides.length < 2 || !List.of("endpoint", "region", "timeout").contains(sides[0])) {
        throw invalid("the options are endpoint=, region= and timeout=");
      }
      if (options.put(sides[0], sides[1].replaceAll("(?i)%3A", ":").replaceAll("(?i)%2F", "/"))
          != null) {
        throw invalid(sides[0] + " is given twice");
      }
    }
    return options;
  }

  private static Duration timeOf(String text) {
    Matcher time = TIME.matcher(text);
    if (!time.matches()) {
      throw invalid("timeout takes a time, such as 45s or 10m");
    }
    long count = Long.parseLong(time.group(1));
    return switch (time.group(2)) {
      case "ms" -> Duration.ofMillis(count);
      case "m" -> Duration.ofMinutes(count);
      case "h" -> Duration.ofHours(count);
      default -> Duration.ofSeconds(count);
    };
  }

  private static FxfsException invalid(String problem) {
    return new FxfsException(ErrorCode.INVALID, problem);
  }
}
