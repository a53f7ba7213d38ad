package dev.fxfs.internal.s3.device;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Reads blocks from packs, through a cache. A pack is fetched in segments at first, and whole once
 * several are wanted. A reader that goes from region to region has the next packs fetched ahead.
 *
 * <p>The bytes are not checked here: the engine can mend a flipped bit only if it gets them. Any
 * number of threads may read while none changes the table.
 */
final class StoredBlocks {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** Takes about as long as a round trip does. */
  private static final int SEGMENT_BYTES = 256 << 10;

  private static final int SEGMENTS_BEFORE_WHOLE = 2;
  private static final int PACKS_AHEAD = 3;

  /** The packs ahead, the one in use, and as much again. */
  private static final int CACHE_BYTES = 2 * (PACKS_AHEAD + 1) * Pack.MAX_CONTENT_BYTES;

  private static final int GROUPS_PER_REGION = Pack.MAX_BLOCKS / BlockLocations.GROUP_BLOCKS;

  private record Span(long pack, int offsetBytes, int lengthBytes) {}

  private final PackReader reader;
  private final PackTable packs;
  private final BlockLocations locations;
  private final Executor threads;
  private final BoundedCache<Span, CompletableFuture<byte[]>> cache =
      new BoundedCache<>(CACHE_BYTES);

  /** The last region that was read from a large, whole pack. */
  private final AtomicLong streamRegion = new AtomicLong(Long.MIN_VALUE / 2);

  StoredBlocks(PackReader reader, PackTable packs, BlockLocations locations, Executor threads) {
    this.reader = reader;
    this.packs = packs;
    this.locations = locations;
    this.threads = threads;
  }

  /** Reads {@code count} blocks from {@code block}, which lie in a row from {@code location}. */
  void read(long block, long location, int count, ByteBuffer into) {
    Pack pack = packs.get(BlockLocations.packOf(location));
    int at = BlockLocations.slotOf(location) * BLOCK;
    int end = at + count * BLOCK;
    if (end > pack.contentBytes()) {
      throw FxfsException.corrupt("the map points past the end of " + pack.name().key());
    }
    while (at < end) {
      Span span = spanFor(pack, at);
      CompletableFuture<byte[]> bytes = fetch(pack, span);
      if (span.lengthBytes() > SEGMENT_BYTES && pack.content() == Pack.Content.ONE_REGION) {
        readAhead(block / Pack.MAX_BLOCKS);
      }
      int length = Math.min(end, span.offsetBytes() + span.lengthBytes()) - at;
      try {
        into.put(Futures.await(bytes), at - span.offsetBytes(), length);
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.CORRUPT) {
          throw e;
        }
        // A pack that was cut short may still have these blocks.
        into.put(get(pack, at, length));
      }
      at += length;
    }
  }

  private Span spanFor(Pack pack, int offsetBytes) {
    Span whole = whole(pack);
    Span segment = segment(pack, offsetBytes);
    if (cache.get(whole) != null) {
      return whole;
    }
    if (cache.get(segment) != null) {
      return segment;
    }
    int cached = 0;
    for (int at = 0; at < pack.contentBytes(); at += SEGMENT_BYTES) {
      cached += cache.get(segment(pack, at)) == null ? 0 : 1;
    }
    return cached >= SEGMENTS_BEFORE_WHOLE ? whole : segment;
  }

  private void readAhead(long region) {
    long step = region - streamRegion.getAndSet(region);
    if (step < 1 || step > PACKS_AHEAD) {
      return;
    }
    try {
      for (long ahead = region + 1; ahead <= region + PACKS_AHEAD; ahead++) {
        long location = locations.group(ahead * GROUPS_PER_REGION + GROUPS_PER_REGION / 2)[0];
        if (location != 0) {
          Pack pack = packs.get(BlockLocations.packOf(location));
          fetch(pack, whole(pack));
        }
      }
    } catch (FxfsException e) {
      // The read that needs this part of the map reports it.
    }
  }

  @CanIgnoreReturnValue
  private synchronized CompletableFuture<byte[]> fetch(Pack pack, Span span) {
    CompletableFuture<byte[]> bytes = cache.get(span);
    if (bytes == null || bytes.isCompletedExceptionally()) {
      bytes =
          CompletableFuture.supplyAsync(
              () -> get(pack, span.offsetBytes(), span.lengthBytes()), threads);
      cache.put(span, bytes, span.lengthBytes());
    }
    return bytes;
  }

  private byte[] get(Pack pack, int offsetBytes, int lengthBytes) {
    return reader.read(
        pack.keys(),
        offsetBytes,
        lengthBytes,
        bytes -> {
          if (bytes.length < lengthBytes) {
            throw FxfsException.corrupt("the object is too short");
          }
          return bytes;
        });
  }

  private static Span whole(Pack pack) {
    return new Span(pack.name().number(), 0, pack.contentBytes());
  }

  private static Span segment(Pack pack, int offsetBytes) {
    int start = offsetBytes / SEGMENT_BYTES * SEGMENT_BYTES;
    return new Span(
        pack.name().number(), start, Math.min(SEGMENT_BYTES, pack.contentBytes() - start));
  }
}
