package dev.fxfs.internal.cluster.etcd;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.wire.Etcd.RangeResponse;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps paging through a long range linear. Before 3.7 etcd counts all keys of a range, whatever
 * the limit. So a page that follows another first asks for a part of the range, a little wider than
 * the last page was. A wrong guess costs requests, and changes no result. Safe for use by many
 * threads.
 */
final class ScanSplitter {
  /** Counting fewer keys than this takes less time than a further request. */
  private static final int FEW_KEYS = 4096;

  /**
   * Each part is 256 times as wide as the one before, so these cross a gap such as that between two
   * inodes' blocks. The rest of the range follows as one.
   */
  private static final int MAX_PARTS = 12;

  /** More ranges than one client pages through at a time. */
  private static final int MAX_RANGES = 256;

  private record Page(ByteString first, ByteString middle, ByteString last, long keysAfter) {}

  /** Reads a part of the range. All calls of one scan read the same revision. */
  interface PartReader {
    RangeResponse read(ByteString from, ByteString to, int limit);
  }

  private final Map<ByteString, Page> lastPageByEnd = new ConcurrentHashMap<>();

  /** Has the reader read the first {@code limit} keys of the range, in order. */
  void scan(ByteString from, ByteString to, int limit, PartReader reader) {
    Page before = lastPageByEnd.remove(to);
    List<ByteString> keys = new ArrayList<>();
    long keysAfter = 0;
    ByteString start = from;
    for (ByteString end : endsOfParts(from, to, before)) {
      RangeResponse part = reader.read(start, end, limit - keys.size());
      part.getKvsList().forEach(entry -> keys.add(entry.getKey()));
      keysAfter =
          before == null || end.equals(to)
              ? part.getCount() - part.getKvsCount()
              : before.keysAfter() - limit;
      if (keys.size() == limit) {
        break;
      }
      start = end;
    }
    if (limit > 1 && keys.size() == limit && keysAfter > FEW_KEYS) {
      if (lastPageByEnd.size() >= MAX_RANGES) {
        lastPageByEnd.clear();
      }
      lastPageByEnd.put(
          to, new Page(keys.get(0), keys.get(limit / 2), keys.get(limit - 1), keysAfter));
    }
  }

  /** In order, and the last is {@code to}. Keys count as numbers, padded with zeros to one size. */
  private static List<ByteString> endsOfParts(
      ByteString from, ByteString to, @Nullable Page before) {
    if (before == null
        || ByteString.unsignedLexicographicalComparator().compare(from, before.last()) < 0) {
      return List.of(to);
    }
    int size =
        Stream.of(from, to, before.first(), before.middle(), before.last())
            .mapToInt(ByteString::size)
            .max()
            .orElseThrow();
    // The denser half, since a gap in the last page says little about the next.
    BigInteger middle = number(before.middle(), size);
    BigInteger half =
        middle
            .subtract(number(before.first(), size))
            .min(number(before.last(), size).subtract(middle))
            .max(BigInteger.ONE);
    Stream<ByteString> guesses =
        Stream.iterate(half.shiftLeft(2), width -> width.shiftLeft(Byte.SIZE))
            .limit(MAX_PARTS)
            .map(number(from, size)::add)
            .filter(end -> end.compareTo(number(to, size)) < 0)
            .map(end -> key(end, size));
    return Stream.concat(guesses, Stream.of(to)).toList();
  }

  private static BigInteger number(ByteString key, int size) {
    return new BigInteger(1, Arrays.copyOf(key.toByteArray(), size));
  }

  private static ByteString key(BigInteger number, int size) {
    // The extra bit keeps the leading zeros.
    return ByteString.copyFrom(number.setBit(size * Byte.SIZE).toByteArray(), 1, size);
  }
}
