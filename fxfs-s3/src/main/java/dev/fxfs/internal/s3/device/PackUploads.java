package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.s3.client.ConditionProbe;
import dev.fxfs.internal.s3.client.ObjectStorage;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** Sends packs in the background, and keeps them readable meanwhile. Only one thread may send. */
final class PackUploads {
  /** Enough to hide the round trips, and 16 MiB of memory. */
  private static final int MAX_IN_FLIGHT = 4;

  private final ObjectStorage storage;
  private final Executor threads;
  private final Map<String, byte[]> unsent = new ConcurrentHashMap<>();
  private final Deque<CompletableFuture<Void>> inFlight = new ArrayDeque<>();
  private boolean isProbed;

  PackUploads(ObjectStorage storage, Executor threads) {
    this.storage = storage;
    this.threads = threads;
  }

  /** May throw the failure of an earlier upload. */
  void send(Pack pack, byte[] bytes) {
    probeOnce();
    for (String key : pack.keys()) {
      while (inFlight.size() >= MAX_IN_FLIGHT) {
        Futures.await(inFlight.remove());
      }
      unsent.put(key, bytes);
      inFlight.add(
          CompletableFuture.runAsync(
              () -> {
                storage.put(key, bytes);
                unsent.remove(key);
              },
              threads));
    }
  }

  /** Returns once the server has every pack, and is known to obey conditions. */
  void finish() {
    probeOnce();
    while (!inFlight.isEmpty()) {
      Futures.await(inFlight.remove());
    }
  }

  /** An object that the server may not have yet. */
  byte @Nullable [] unsent(String key) {
    return unsent.get(key);
  }

  private void probeOnce() {
    if (!isProbed) {
      ConditionProbe.check(storage);
      isProbed = true;
    }
  }
}
