package dev.fxfs.internal.s3.client;

import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.SocketTimeoutException;
import java.net.URL;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * One sending of a request. The library's own transport would follow redirects, copy each body, and
 * wait forever for a server that stops reading. A socket's write has no time limit, so the work is
 * done by another thread, which the caller gives up once it stalls.
 */
final class HttpAttempt {
  /** Progress is noted after this much. */
  private static final int STEP_BYTES = 32 << 10;

  private static final int MAX_ERROR_BYTES = 16 << 10;

  private final Executor threads;
  private final long stallMillis;
  private final int maxBytes;
  private final boolean isRetry;
  private final AtomicLong sentBytes = new AtomicLong();
  private @Nullable HttpURLConnection prepared;
  private byte @Nullable [] body;
  private volatile long progressNanos;

  HttpAttempt(Executor threads, long stallMillis, int maxBytes, boolean isRetry) {
    this.threads = threads;
    this.stallMillis = stallMillis;
    this.maxBytes = maxBytes;
    this.isRetry = isRetry;
  }

  /** Sends nothing yet. */
  void prepare(URL address, String method, Map<String, String> headers, byte @Nullable [] content)
      throws IOException {
    HttpURLConnection connection = (HttpURLConnection) address.openConnection();
    connection.setRequestMethod(method);
    headers.forEach(connection::setRequestProperty);
    connection.setInstanceFollowRedirects(false);
    connection.setUseCaches(false);
    connection.setConnectTimeout((int) stallMillis);
    connection.setReadTimeout((int) stallMillis);
    if (content != null) {
      connection.setDoOutput(true);
      // This also keeps the JDK from repeating a write unknown to us.
      connection.setFixedLengthStreamingMode(content.length);
    }
    prepared = connection;
    body = content;
  }

  S3Reply run() throws IOException {
    HttpURLConnection connection = Objects.requireNonNull(prepared);
    progressNanos = System.nanoTime();
    FutureTask<S3Reply> task = new FutureTask<>(() -> exchange(connection));
    threads.execute(task);
    boolean interrupted = false;
    try {
      for (long left; (left = progressNanos + stallMillis * 1_000_000 - System.nanoTime()) > 0; ) {
        try {
          return task.get(left, TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
          interrupted = true;
        } catch (TimeoutException e) {
          // It may have made progress meanwhile.
        }
      }
      threads.execute(connection::disconnect);
      throw new SocketTimeoutException("timed out");
    } catch (ExecutionException e) {
      threads.execute(connection::disconnect);
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  long sentBytes() {
    return sentBytes.get();
  }

  private S3Reply exchange(HttpURLConnection connection) throws IOException {
    if (body != null) {
      send(connection, body);
    }
    int status = connection.getResponseCode();
    progressNanos = System.nanoTime();
    Map<String, String> headers = new HashMap<>();
    connection
        .getHeaderFields()
        .forEach(
            (name, values) -> {
              if (name != null) {
                headers.put(name.toLowerCase(Locale.ROOT), values.get(0));
              }
            });
    try (InputStream in =
        status < 400 ? connection.getInputStream() : connection.getErrorStream()) {
      int limit = status / 100 == 2 ? maxBytes : MAX_ERROR_BYTES;
      byte[] content =
          in == null ? new byte[0] : receive(in, connection.getContentLengthLong(), limit);
      return new S3Reply(status, headers, content, isRetry);
    }
  }

  private void send(HttpURLConnection connection, byte[] content) throws IOException {
    try (OutputStream out = connection.getOutputStream()) {
      for (int at = 0; at < content.length; at += STEP_BYTES) {
        int count = Math.min(STEP_BYTES, content.length - at);
        out.write(content, at, count);
        sentBytes.addAndGet(count);
        progressNanos = System.nanoTime();
      }
    }
  }

  /** Reads up to {@code limit} bytes of a body, whose length is negative if it is unknown. */
  private byte[] receive(InputStream in, long length, int limit) throws IOException {
    int wanted = length < 0 ? limit : (int) Math.min(length, limit);
    byte[] bytes = new byte[length < 0 ? Math.min(wanted, STEP_BYTES) : wanted];
    int filled = 0;
    while (filled < wanted) {
      if (filled == bytes.length) {
        bytes = Arrays.copyOf(bytes, (int) Math.min(wanted, 2L * filled));
      }
      int count = in.read(bytes, filled, bytes.length - filled);
      if (count < 0) {
        if (length >= 0) {
          throw new EOFException("the reply broke off");
        }
        return Arrays.copyOf(bytes, filled);
      }
      filled += count;
      progressNanos = System.nanoTime();
    }
    return bytes;
  }
}
