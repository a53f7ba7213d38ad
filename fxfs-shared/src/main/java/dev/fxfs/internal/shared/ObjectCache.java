package dev.fxfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.cluster.kv.KvConflictException;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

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

  /**
   * The arrays are used again for other blocks, so none leaves the lock. New ones would outlive the
   * young generation, and a stream would cause a full collection for each 64 MiB.
   */
  @GuardedBy("this")
  private final Map<StoredBlock.InObject, byte[]> blocks =
      new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);

  /** The end of the request for each block that is being fetched, so that nobody else asks. */
  @GuardedBy("this")
  private final Map<StoredBlock.InObject, CompletableFuture<Boolean>> fetching = new HashMap<>();

  @GuardedBy("this")
  private long bytes;

  ObjectCache(KvStore store, DataObjects objects) {
    this.store = store;
    this.objects = objects;
  }

  /** Throws {@link KvConflictException} if the object was collected after the caller's snapshot. */
  byte[] get(StoredBlock.InObject block) {
    ByteBuffer cached = ByteBuffer.allocate(block.lengthBytes());
    if (copy(block, 0, block.lengthBytes(), cached)) {
      return cached.array();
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

  /** Appends part of a block to the buffer, unless the block is neither here nor on its way. */
  boolean copy(StoredBlock.InObject block, int startBytes, int lengthBytes, ByteBuffer into) {
    CompletableFuture<Boolean> request;
    synchronized (this) {
      request = fetching.get(block);
    }
    if (request != null) {
      request.join();
    }
    synchronized (this) {
      byte[] contents = blocks.get(block);
      if (contents != null) {
        into.put(contents, startBytes, lengthBytes);
      }
      return contents != null;
    }
  }

  /** Fetches those that are lacking, with one request for each object. Leaves damage to get. */
  void load(List<StoredBlock.InObject> wanted) {
    Map<ObjectId, List<StoredBlock.InObject>> byObject = new LinkedHashMap<>();
    wanted.forEach(
        block -> byObject.computeIfAbsent(block.object(), id -> new ArrayList<>()).add(block));
    byObject.forEach(this::load);
  }

  void put(StoredBlock.InObject block, byte[] contents) {
    add(block, contents, 0);
  }

  private void load(ObjectId object, List<StoredBlock.InObject> wanted) {
    CompletableFuture<Boolean> request = new CompletableFuture<>();
    try {
      List<StoredBlock.InObject> claimed = claim(wanted, request);
      if (claimed.isEmpty()) {
        return;
      }
      int start = claimed.stream().mapToInt(StoredBlock.InObject::offsetBytes).min().orElseThrow();
      int end = claimed.stream().mapToInt(StoredBlock.InObject::endBytes).max().orElseThrow();
      byte[] part = objects.get(object, start, end - start);
      for (StoredBlock.InObject block : claimed) {
        if (part != null && block.isIntactIn(part, start)) {
          add(block, part, block.offsetBytes() - start);
        }
      }
    } finally {
      synchronized (this) {
        wanted.forEach(block -> fetching.remove(block, request));
      }
      request.complete(true);
    }
  }

  private synchronized List<StoredBlock.InObject> claim(
      List<StoredBlock.InObject> wanted, CompletableFuture<Boolean> request) {
    List<StoredBlock.InObject> claimed = new ArrayList<>();
    for (StoredBlock.InObject block : wanted) {
      if (blocks.get(block) == null && fetching.putIfAbsent(block, request) == null) {
        claimed.add(block);
      }
    }
    return claimed;
  }

  private synchronized void add(StoredBlock.InObject block, byte[] source, int startBytes) {
    if (blocks.containsKey(block)) {
      return;
    }
    int length = block.lengthBytes();
    byte[] evicted = KvRecords.EMPTY;
    Iterator<byte[]> oldest = blocks.values().iterator();
    while (bytes + length + ENTRY_BYTES > MAX_BYTES) {
      evicted = oldest.next();
      oldest.remove();
      bytes -= evicted.length + ENTRY_BYTES;
    }
    byte[] contents = evicted.length == length ? evicted : new byte[length];
    System.arraycopy(source, startBytes, contents, 0, length);
    blocks.put(block, contents);
    bytes += length + ENTRY_BYTES;
  }
}
