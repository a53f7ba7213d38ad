package dev.fxfs.internal.s3.client;

import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Objects in memory. Each {@link #client} of them has its own faults and counts. */
public final class MemoryStorage implements ObjectStorage {
  /** Short, so that tests meet paged listings. */
  private static final int PAGE_KEYS = 50;

  private record Entry(byte[] bytes, Duration writtenAt) {}

  private final NavigableMap<String, Entry> objects;
  private final AtomicReference<Duration> now;
  private final List<String> requests = new ArrayList<>();
  private volatile Consumer<String> hook = request -> {};
  private long sentBytes;
  private long receivedBytes;
  private int cutAt = Integer.MAX_VALUE;
  private boolean losesReply;

  public MemoryStorage() {
    this(new TreeMap<>(), new AtomicReference<>(Duration.ZERO));
  }

  private MemoryStorage(NavigableMap<String, Entry> objects, AtomicReference<Duration> now) {
    this.objects = objects;
    this.now = now;
  }

  /** Another client of the same objects. */
  public MemoryStorage client() {
    return new MemoryStorage(objects, now);
  }

  /** A client of a copy of the objects. */
  public MemoryStorage copy() {
    synchronized (objects) {
      return new MemoryStorage(new TreeMap<>(objects), new AtomicReference<>(now.get()));
    }
  }

  /**
   * After {@code count} more requests all fail. The first of those takes effect if it is told to.
   */
  public MemoryStorage cutAfter(int count, boolean takesEffect) {
    synchronized (objects) {
      cutAt = requests.size() + count;
      losesReply = takesEffect;
    }
    return this;
  }

  /** Calls {@code newHook} before each request, with such as "PUT head". It may throw. */
  public MemoryStorage before(Consumer<String> newHook) {
    hook = newHook;
    return this;
  }

  /** Moves the server's clock. */
  public void advance(Duration time) {
    now.updateAndGet(time::plus);
  }

  /** What this client has asked, such as "PUT head". */
  public List<String> requests() {
    synchronized (objects) {
      return List.copyOf(requests);
    }
  }

  /** All objects. The arrays must not be changed. */
  public SortedMap<String, byte[]> contents() {
    SortedMap<String, byte[]> contents = new TreeMap<>();
    synchronized (objects) {
      objects.forEach((key, entry) -> contents.put(key, entry.bytes()));
    }
    return contents;
  }

  public long storedBytes() {
    return contents().values().stream().mapToLong(bytes -> bytes.length).sum();
  }

  @Override
  public String location() {
    return "s3://memory/test";
  }

  @Override
  public Tagged get(String key, int maxBytes) {
    return call(
        "GET " + key,
        () -> objects.containsKey(key) ? new Tagged(slice(key, 0, maxBytes), tagOf(key)) : null);
  }

  @Override
  public byte[] getRange(String key, long offsetBytes, int lengthBytes) {
    return call(
        "GET " + key, () -> objects.containsKey(key) ? slice(key, offsetBytes, lengthBytes) : null);
  }

  @Override
  public void put(String key, byte[] bytes) {
    call("PUT " + key, () -> store(key, bytes));
  }

  @Override
  public String putIf(String key, byte[] bytes, String tag) {
    return call("PUT " + key, () -> Objects.equals(tagOf(key), tag) ? store(key, bytes) : null);
  }

  @Override
  public void delete(String key) {
    call("DELETE " + key, () -> objects.remove(key));
  }

  @Override
  public ListedPage list(String prefix, String after) {
    return call(
        "LIST " + prefix,
        () -> {
          List<Listed> all = new ArrayList<>();
          objects
              .tailMap(after, after.isEmpty())
              .forEach(
                  (key, entry) -> {
                    if (key.startsWith(prefix)) {
                      all.add(
                          new Listed(
                              key, entry.bytes().length, now.get().minus(entry.writtenAt())));
                    }
                  });
          return new ListedPage(
              all.subList(0, Math.min(PAGE_KEYS, all.size())), all.size() > PAGE_KEYS);
        });
  }

  @Override
  public Traffic traffic() {
    synchronized (objects) {
      return new Traffic(requests.size(), sentBytes, receivedBytes);
    }
  }

  private <T> T call(String request, Supplier<T> work) {
    hook.accept(request);
    synchronized (objects) {
      int number = requests.size();
      requests.add(request);
      if (number < cutAt) {
        return work.get();
      }
      if (number == cutAt && losesReply) {
        work.get();
      }
      throw new FxfsException(
          ErrorCode.IO, location() + ": cannot reach the server", new IOException("cut"));
    }
  }

  private String store(String key, byte[] bytes) {
    objects.put(key, new Entry(bytes.clone(), now.get()));
    sentBytes += bytes.length;
    return tagOf(key);
  }

  private byte[] slice(String key, long offset, int length) {
    byte[] bytes = objects.get(key).bytes();
    byte[] slice =
        Arrays.copyOfRange(
            bytes,
            (int) Math.min(offset, bytes.length),
            (int) Math.min(offset + length, bytes.length));
    receivedBytes += slice.length;
    return slice;
  }

  /** Follows from the content, as S3's does. */
  private String tagOf(String key) {
    Entry entry = objects.get(key);
    return entry == null
        ? null
        : Long.toHexString(Checksums.xxh3(entry.bytes(), 0, entry.bytes().length));
  }
}
