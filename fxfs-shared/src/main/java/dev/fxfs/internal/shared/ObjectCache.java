package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/**
 * Reads and verifies blocks in objects, and keeps those that were used last. Objects never change,
 * so nothing in it can be stale. Thread-safe.
 */
final class ObjectCache {
  static final int MAX_BYTES = 64 << 20;

  /** What an entry costs beside its bytes. */
  private static final int ENTRY_BYTES = 256;

  private final KvStore store;
  private final DataObjects objects;

  /** A block that is being fetched is here too, so that nobody else asks for it. */
  @GuardedBy("this")
  private final Map<StoredBlock.InObject, CompletableFuture<byte[]>> blocks =
      new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);

  @GuardedBy("this")
  private long bytes;

  ObjectCache(KvStore store, DataObjects objects) {
    this.store = store;
    this.objects = objects;
  }

  /**
   * The caller must not change the bytes.
   *
   * @throws KvConflictException if the object was collected after the caller's snapshot
   */
  byte[] get(StoredBlock.InObject block) {
    CompletableFuture<byte[]> fetched = find(block);
    if (fetched != null) {
      try {
        return fetched.join();
      } catch (CompletionException | CancellationException failedForAnother) {
        // This call finds the cause for itself.
      }
    }
    byte[] part = objects.get(block.object(), block.offsetBytes(), block.lengthBytes());
    if (part != null && block.isIntactIn(part, block.offsetBytes())) {
      put(block, part);
      return part;
    }
    String name = "the object " + objects.keyOf(block.object());
    byte[] key = block.object().key(KeyKind.OBJECT);
    if (!KvRecords.transact(store, records -> records.exists(key))) {
      throw new KvConflictException(name + " is no longer in use");
    }
    throw FxfsException.corrupt(name + (part == null ? " is missing" : " fails its checksum"));
  }

  /** Fetches those that are lacking, with one request for each object. Leaves damage to get. */
  void load(List<StoredBlock.InObject> wanted) {
    Map<ObjectId, List<StoredBlock.InObject>> byObject = new LinkedHashMap<>();
    wanted.forEach(
        block -> byObject.computeIfAbsent(block.object(), id -> new ArrayList<>()).add(block));
    byObject.forEach(this::load);
  }

  synchronized void put(StoredBlock.InObject block, byte[] contents) {
    add(block, CompletableFuture.completedFuture(contents));
  }

  private void load(ObjectId object, List<StoredBlock.InObject> wanted) {
    Map<StoredBlock.InObject, CompletableFuture<byte[]>> claimed = claim(wanted);
    if (claimed.isEmpty()) {
      return;
    }
    int start =
        claimed.keySet().stream().mapToInt(StoredBlock.InObject::offsetBytes).min().orElseThrow();
    int end =
        claimed.keySet().stream().mapToInt(StoredBlock.InObject::endBytes).max().orElseThrow();
    try {
      byte[] part = objects.get(object, start, end - start);
      claimed.forEach(
          (block, result) -> {
            if (part != null && block.isIntactIn(part, start)) {
              result.complete(
                  Arrays.copyOfRange(part, block.offsetBytes() - start, block.endBytes() - start));
            }
          });
    } finally {
      claimed.forEach(this::dropUnlessDone);
    }
  }

  private synchronized Map<StoredBlock.InObject, CompletableFuture<byte[]>> claim(
      List<StoredBlock.InObject> wanted) {
    Map<StoredBlock.InObject, CompletableFuture<byte[]>> claimed = new HashMap<>();
    for (StoredBlock.InObject block : wanted) {
      if (blocks.get(block) == null && !claimed.containsKey(block)) {
        CompletableFuture<byte[]> result = new CompletableFuture<>();
        claimed.put(block, result);
        add(block, result);
      }
    }
    return claimed;
  }

  private synchronized void dropUnlessDone(
      StoredBlock.InObject block, CompletableFuture<byte[]> result) {
    if (result.cancel(false) && blocks.remove(block, result)) {
      bytes -= costOf(block);
    }
  }

  private synchronized @Nullable CompletableFuture<byte[]> find(StoredBlock.InObject block) {
    return blocks.get(block);
  }

  @GuardedBy("this")
  private void add(StoredBlock.InObject block, CompletableFuture<byte[]> contents) {
    if (blocks.put(block, contents) == null) {
      bytes += costOf(block);
    }
    for (Iterator<StoredBlock.InObject> oldest = blocks.keySet().iterator(); bytes > MAX_BYTES; ) {
      bytes -= costOf(oldest.next());
      oldest.remove();
    }
  }

  private static int costOf(StoredBlock.InObject block) {
    return block.lengthBytes() + ENTRY_BYTES;
  }
}
