package dev.fxfs.internal.s3.client;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Printable;
import java.nio.charset.StandardCharsets;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A server's answer, and what it means.
 *
 * @param headers by their names in lower case
 * @param isRetry whether the request had been sent before
 */
record S3Reply(int status, Map<String, String> headers, byte[] body, boolean isRetry) {
  private static final Pattern CODE = Pattern.compile("<Code>([A-Za-z0-9.]{1,64})</Code>");
  private static final Pattern REGION = Pattern.compile("<Region>([\\w-]{1,64})</Region>");
  private static final Set<Integer> PASSING_STATUSES = Set.of(408, 429, 500, 502, 503, 504);
  private static final Set<String> PASSING_CODES =
      Set.of(
          "RequestTimeout",
          "SlowDown",
          "ConditionalRequestConflict",
          "OperationAborted",
          "IncompleteBody",
          "XAmzContentSHA256Mismatch",
          "BadDigest");

  @Nullable String header(String name) {
    return headers.get(name.toLowerCase(Locale.ROOT));
  }

  /** The server's time, if it tells. */
  @Nullable Instant date() {
    try {
      String date = headers.getOrDefault("date", "");
      return ZonedDateTime.parse(date, DateTimeFormatter.RFC_1123_DATE_TIME).toInstant();
    } catch (DateTimeException e) {
      return null;
    }
  }

  /** A bare 404 may come from something that is no S3 server, and proves nothing. */
  boolean isMissingKey() {
    return status == 404 && code().equals("NoSuchKey");
  }

  /** Whether the same request may succeed later. */
  boolean isPassing() {
    return PASSING_STATUSES.contains(status) || PASSING_CODES.contains(code());
  }

  ErrorCode errorCode() {
    if (status == 507 || code().contains("Quota")) {
      return ErrorCode.NO_SPACE;
    }
    return switch (status) {
      case 401, 403 -> ErrorCode.ACCESS_DENIED;
      case 501 -> ErrorCode.UNSUPPORTED;
      default -> ErrorCode.IO;
    };
  }

  /** The cause in our own words. The server's text is left out, since it may repeat a key. */
  String problem(S3Url url) {
    String region = headers.getOrDefault("x-amz-bucket-region", find(REGION));
    if ((status / 100 == 3 || status == 400) && !region.isEmpty() && !region.equals(url.region())) {
      return "the bucket is in another region; add region=" + Printable.of(region) + " to the URL";
    }
    String answer = ("HTTP " + status + " " + code()).strip();
    return switch (code()) {
      case "NoSuchBucket" -> "there is no bucket '" + url.bucket() + "'; create it first";
      case "InvalidAccessKeyId" -> "the server does not know the access key";
      case "SignatureDoesNotMatch" -> "the secret key is wrong";
      case "ExpiredToken" -> "the session token has expired";
      case "AccessDenied" -> "the server denies these credentials access";
      case "RequestTimeTooSkewed" -> "this machine's clock is too far from the server's";
      default ->
          errorCode() == ErrorCode.NO_SPACE
              ? "the server or the bucket is full (" + answer + ")"
              : "the server answers " + answer;
    };
  }

  private String code() {
    return find(CODE);
  }

  private String find(Pattern field) {
    if (status / 100 == 2) {
      return "";
    }
    Matcher found = field.matcher(new String(body, StandardCharsets.ISO_8859_1));
    return found.find() ? found.group(1) : "";
  }
}
