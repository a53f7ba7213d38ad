package dev.fxfs.internal.s3.client;

import com.github.davidmoten.aws.lw.client.Client;
import com.github.davidmoten.aws.lw.client.Credentials;
import com.github.davidmoten.aws.lw.client.HttpMethod;
import com.github.davidmoten.aws.lw.client.Request;
import com.github.davidmoten.aws.lw.client.ResponseInputStream;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import java.io.IOException;
import java.io.InputStream;
import java.net.UnknownHostException;
import java.security.cert.CertificateException;
import java.time.Instant;
import java.time.InstantSource;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Signs requests, and repeats them until they get a lasting answer or time is up. Thread-safe. */
final class S3Requests {
  private static final long FIRST_PAUSE_MILLIS = 50;
  private static final long LONGEST_PAUSE_MILLIS = 4000;

  /** Servers allow 5 to 15 minutes. A refusal with less skew than this has another cause. */
  private static final long SUSPECT_SKEW_MILLIS = 60_000;

  private final S3Url url;
  private final S3Credentials credentials;
  private final InstantSource clock;
  private final AtomicLong requests = new AtomicLong();
  private final AtomicLong sentBytes = new AtomicLong();
  private final AtomicLong receivedBytes = new AtomicLong();

  /** Its idle threads end by themselves. */
  private final ExecutorService threads =
      Executors.newCachedThreadPool(
          work -> {
            Thread thread = new Thread(work, "fxfs-s3-request");
            thread.setDaemon(true);
            return thread;
          });

  /** How far the server's clock is ahead. */
  private volatile long skewMillis;

  S3Requests(S3Url url, S3Credentials credentials, InstantSource clock) {
    this.url = url;
    this.credentials = credentials;
    this.clock = clock;
  }

  /**
   * Returns the last answer, which may be an error, or throws if there was none.
   *
   * @param target the key or the query, after the bucket's address
   * @param maxBytes how much of a successful reply's body is read
   */
  S3Reply send(
      HttpMethod method,
      String target,
      Map<String, String> headers,
      byte @Nullable [] body,
      int maxBytes) {
    long leftMillis = url.timeout().toMillis();
    // Half, so that a connection that has died silently is followed by a new one.
    long stallMillis = (leftMillis + 1) / 2;
    long pauseMillis = FIRST_PAUSE_MILLIS;
    for (boolean isRetry = false; ; isRetry = true) {
      long start = System.nanoTime();
      long skew = skewMillis;
      HttpAttempt attempt = new HttpAttempt(threads, stallMillis, maxBytes, isRetry);
      S3Reply reply = null;
      IOException failure = null;
      try {
        sign(attempt, method, target, headers, body, skew);
        reply = attempt.run();
        receivedBytes.addAndGet(reply.body().length);
        if (!reply.isPassing() && !learnSkew(reply, skew)) {
          return reply;
        }
      } catch (IOException e) {
        failure = e;
      } finally {
        requests.incrementAndGet();
        sentBytes.addAndGet(attempt.sentBytes());
      }
      // A slow transfer that broke off has not used up the time for retries.
      leftMillis -= Math.min(stallMillis, (System.nanoTime() - start) / 1_000_000);
      if (leftMillis <= 0 || (failure != null && isLasting(failure))) {
        if (reply != null) {
          return reply;
        }
        throw unreachable(Objects.requireNonNull(failure));
      }
      long pause =
          Math.min(leftMillis, ThreadLocalRandom.current().nextLong(pauseMillis / 2, pauseMillis));
      new CompletableFuture<Boolean>().completeOnTimeout(true, pause, TimeUnit.MILLISECONDS).join();
      leftMillis -= pause;
      pauseMillis = Math.min(LONGEST_PAUSE_MILLIS, 2 * pauseMillis);
    }
  }

  ObjectStorage.Traffic traffic() {
    return new ObjectStorage.Traffic(requests.get(), sentBytes.get(), receivedBytes.get());
  }

  /** Has the library form the request, and hand it to {@code attempt}. */
  private void sign(
      HttpAttempt attempt,
      HttpMethod method,
      String target,
      Map<String, String> headers,
      byte @Nullable [] body,
      long skew) {
    String token = credentials.sessionToken();
    Request request =
        Client.s3()
            .region(url.region())
            .credentials(
                token == null
                    ? Credentials.of(credentials.accessKey(), credentials.secretKey())
                    : Credentials.of(credentials.accessKey(), credentials.secretKey(), token))
            .clock(() -> clock.millis() + skew)
            .retryMaxAttempts(1)
            .httpClient(
                (address, verb, signed, content, connectMillis, readMillis) -> {
                  attempt.prepare(address, verb, signed, content);
                  return new ResponseInputStream(
                      () -> {}, 200, Map.of(), InputStream.nullInputStream());
                })
            .build()
            .url(url.bucketAddress() + target)
            .method(method);
    headers.forEach(request::header);
    (body == null ? request : request.requestBody(body)).execute();
  }

  /** Takes over the server's time, if a request signed with {@code skew} may have failed by it. */
  private boolean learnSkew(S3Reply reply, long skew) {
    Instant date = reply.status() == 403 || reply.status() == 400 ? reply.date() : null;
    if (date == null
        || Math.abs(date.toEpochMilli() - clock.millis() - skew) < SUSPECT_SKEW_MILLIS) {
      return false;
    }
    skewMillis = date.toEpochMilli() - clock.millis();
    return true;
  }

  private static boolean isLasting(IOException failure) {
    return failure.getCause() instanceof CertificateException;
  }

  private FxfsException unreachable(IOException failure) {
    String cause =
        failure instanceof UnknownHostException
            ? "its name is unknown"
            : Printable.line(Objects.requireNonNullElse(failure.getMessage(), "no reply"));
    String problem =
        isLasting(failure) ? "the server's certificate is not trusted" : "cannot reach the server";
    return new FxfsException(ErrorCode.IO, url + ": " + problem + ": " + cause, failure);
  }
}
