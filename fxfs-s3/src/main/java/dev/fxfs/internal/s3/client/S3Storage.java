package dev.fxfs.internal.s3.client;

import com.github.davidmoten.aws.lw.client.HttpMethod;
import com.github.davidmoten.aws.lw.client.xml.XmlElement;
import com.github.davidmoten.aws.lw.client.xml.XmlParseException;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The objects under an {@link S3Url}. It holds nothing that must be closed. */
public final class S3Storage implements ObjectStorage {
  /** A page has up to 1000 keys of up to 1024 bytes, with some text about each. */
  private static final int MAX_LISTING_BYTES = 8 << 20;

  /** Bounds the pages without a key that a listing passes over. */
  private static final int MAX_EMPTY_PAGES = 1000;

  private final S3Url url;
  private final S3Requests requests;
  private final String root;

  /** Makes no request yet. */
  public S3Storage(S3Url url, S3Credentials credentials) {
    this(url, credentials, InstantSource.system());
  }

  S3Storage(S3Url url, S3Credentials credentials, InstantSource clock) {
    this.url = url;
    requests = new S3Requests(url, credentials, clock);
    root = url.name() + "/";
  }

  @Override
  public String location() {
    return url.toString();
  }

  @Override
  public @Nullable Tagged get(String key, int maxBytes) {
    S3Reply reply = requests.send(HttpMethod.GET, root + key, Map.of(), null, maxBytes);
    if (reply.isMissingKey()) {
      return null;
    }
    expect(reply, "read " + key);
    return new Tagged(reply.body(), tagOf(reply));
  }

  @Override
  public byte @Nullable [] getRange(String key, long offsetBytes, int lengthBytes) {
    String range = offsetBytes + "-" + (offsetBytes + lengthBytes - 1);
    S3Reply reply =
        requests.send(
            HttpMethod.GET, root + key, Map.of("Range", "bytes=" + range), null, lengthBytes);
    if (reply.isMissingKey()) {
      return null;
    }
    if (reply.status() == 416) {
      return new byte[0];
    }
    expect(reply, "read " + key);
    String given = Objects.requireNonNullElse(reply.header("Content-Range"), "bytes 0-");
    if (!given.startsWith("bytes " + offsetBytes + "-")) {
      throw failure(ErrorCode.UNSUPPORTED, "the server ignores the range of a read");
    }
    return reply.body();
  }

  @Override
  public void put(String key, byte[] bytes) {
    expect(requests.send(HttpMethod.PUT, root + key, Map.of(), bytes, 0), "write " + key);
  }

  @Override
  public @Nullable String putIf(String key, byte[] bytes, @Nullable String tag) {
    Map<String, String> condition =
        tag == null ? Map.of("If-None-Match", "*") : Map.of("If-Match", tag);
    S3Reply reply = requests.send(HttpMethod.PUT, root + key, condition, bytes, 0);
    if (reply.status() != 412 && !reply.isMissingKey()) {
      expect(reply, "write " + key);
      return tagOf(reply);
    }
    // An earlier attempt may be what made the condition false.
    Tagged present = reply.isRetry() ? get(key, bytes.length + 1) : null;
    return present != null && Arrays.equals(present.bytes(), bytes) ? present.tag() : null;
  }

  @Override
  public void delete(String key) {
    S3Reply reply = requests.send(HttpMethod.DELETE, root + key, Map.of(), null, 0);
    if (!reply.isMissingKey()) {
      expect(reply, "delete " + key);
    }
  }

  @Override
  public ListedPage list(String prefix, String after) {
    String query = "?list-type=2&prefix=" + encode(root + prefix);
    String start = after.isEmpty() ? "" : "&start-after=" + encode(root + after);
    try {
      for (int i = 0; i < MAX_EMPTY_PAGES; i++) {
        S3Reply reply =
            requests.send(HttpMethod.GET, query + start, Map.of(), null, MAX_LISTING_BYTES);
        expect(reply, "list the objects");
        XmlElement page = XmlElement.parse(new String(reply.body(), StandardCharsets.UTF_8));
        List<Listed> objects = objectsOf(page, reply.date(), root + prefix, after);
        boolean isTruncated = page.content("IsTruncated").equals("true");
        if (!isTruncated || !objects.isEmpty()) {
          return new ListedPage(objects, isTruncated);
        }
        start = "&continuation-token=" + encode(page.content("NextContinuationToken"));
      }
    } catch (XmlParseException
        | NoSuchElementException
        | DateTimeException
        | NumberFormatException e) {
      throw failure(ErrorCode.IO, "the server's listing is not one of S3; check the endpoint");
    }
    throw failure(ErrorCode.IO, "the server's listing does not end");
  }

  @Override
  public Traffic traffic() {
    return requests.traffic();
  }

  private List<Listed> objectsOf(
      XmlElement page, @Nullable Instant now, String prefix, String after) {
    List<Listed> objects = new ArrayList<>();
    for (XmlElement object : page.childrenWithName("Contents")) {
      String key = object.content("Key");
      if (!key.startsWith(prefix) || (!after.isEmpty() && key.compareTo(root + after) <= 0)) {
        throw failure(ErrorCode.UNSUPPORTED, "the server lists keys that were not asked for");
      }
      Instant written = Instant.parse(object.content("LastModified"));
      objects.add(
          new Listed(
              key.substring(root.length()),
              Long.parseLong(object.content("Size")),
              now == null ? Duration.ZERO : Duration.between(written, now)));
    }
    return objects;
  }

  private String tagOf(S3Reply reply) {
    String tag = reply.header("ETag");
    if (tag == null) {
      throw failure(ErrorCode.UNSUPPORTED, "the server gives no ETag; check the endpoint");
    }
    return tag;
  }

  private void expect(S3Reply reply, String action) {
    if (reply.status() / 100 != 2) {
      throw failure(reply.errorCode(), "cannot " + action + ": " + reply.problem(url));
    }
  }

  private FxfsException failure(ErrorCode code, String problem) {
    return new FxfsException(code, url + ": " + problem);
  }

  private static String encode(String text) {
    return URLEncoder.encode(text, StandardCharsets.UTF_8).replace("+", "%20");
  }
}
