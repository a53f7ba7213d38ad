package dev.fxfs.internal.s3.device;

import java.util.Collections;
import java.util.List;
import java.util.NavigableMap;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * A sorted table of any size, in a radix tree of pages. The latest entries of every level lie over
 * the pages and are stored in the head. So a small change writes no page, and a page that is
 * written changes no page above it.
 *
 * <p>Any number of threads may read while none changes it.
 */
final class PagedTable {
  static final long NONE = Long.MAX_VALUE;

  /** Maps about 20 GiB of long runs. */
  private static final int CACHE_BYTES = 4 << 20;

  /** What a decoded entry takes beside its value. */
  private static final int ENTRY_HEAP_BYTES = 96;

  /** Hides a page's entry. */
  private static final byte[] REMOVED = {};

  private final PackReader reader;
  private final NavigableMap<Long, byte[]> latest;
  private final BoundedCache<TablePage.Place, NavigableMap<Long, byte[]>> cache =
      new BoundedCache<>(CACHE_BYTES);
  private long latestBytes;

  PagedTable(PackReader reader, SortedMap<Long, byte[]> entries) {
    this.reader = reader;
    latest = new TreeMap<>();
    entries.forEach(this::setLatest);
  }

  byte @Nullable [] get(long key) {
    byte[] value = latest.get(key);
    if (value == null) {
      value = pageHolding(key).get(key);
    }
    return value == null || value.length == 0 ? null : value;
  }

  /** Null removes the entry. */
  void put(long key, byte @Nullable [] value) {
    setLatest(key, value == null && pageHolding(key).containsKey(key) ? REMOVED : value);
  }

  /** The first key from {@code from} to {@code last}, which have one level, or {@link #NONE}. */
  long next(long from, long last) {
    for (long key = from; key <= last; key++) {
      Long recent = latest.ceilingKey(key);
      key = Math.min(recent == null ? NONE : recent, nextInPages(key, last));
      if (key > last) {
        break;
      }
      if (get(key) != null) {
        return key;
      }
    }
    return NONE;
  }

  /** What the head stores. */
  SortedMap<Long, byte[]> latest() {
    return Collections.unmodifiableSortedMap(latest);
  }

  /** About how long {@link #latest} is when it is stored. */
  long latestBytes() {
    return latestBytes;
  }

  /** The keys of the pages that lack some of the latest entries of {@code level}. */
  SortedSet<Long> outdatedPages(int level) {
    SortedSet<Long> pages = new TreeSet<>();
    latest
        .subMap(TableKey.firstAt(level), TableKey.firstAt(level + 1))
        .keySet()
        .forEach(key -> pages.add(TableKey.parent(key)));
    return pages;
  }

  /** What a page would hold if it were written now. */
  SortedMap<Long, byte[]> merged(long pageKey) {
    long first = TableKey.firstChild(pageKey);
    SortedMap<Long, byte[]> entries = new TreeMap<>(pageHolding(first));
    entries.putAll(latest.subMap(first, first + TableKey.PAGE_ENTRIES));
    entries.values().removeIf(value -> value.length == 0);
    return entries;
  }

  /** Notes that {@link #merged} now lies at {@code place}, or was empty. */
  void replacePage(long pageKey, TablePage.@Nullable Place place) {
    long first = TableKey.firstChild(pageKey);
    List.copyOf(latest.subMap(first, first + TableKey.PAGE_ENTRIES).keySet())
        .forEach(key -> setLatest(key, null));
    put(pageKey, place == null ? null : place.encode());
  }

  TablePage.@Nullable Place placeOf(long pageKey) {
    byte[] value = get(pageKey);
    return value == null ? null : TablePage.Place.decode(value);
  }

  private long nextInPages(long from, long last) {
    if (TableKey.level(from) == TableKey.TOP_LEVEL) {
      return NONE;
    }
    long lastPage = TableKey.parent(last);
    for (long page = next(TableKey.parent(from), lastPage);
        page != NONE;
        page = next(page + 1, lastPage)) {
      Long key = pageHolding(TableKey.firstChild(page)).ceilingKey(from);
      if (key != null) {
        return key;
      }
    }
    return NONE;
  }

  private NavigableMap<Long, byte[]> pageHolding(long key) {
    long pageKey = TableKey.parent(key);
    TablePage.Place place = TableKey.level(key) == TableKey.TOP_LEVEL ? null : placeOf(pageKey);
    if (place == null) {
      return Collections.emptyNavigableMap();
    }
    NavigableMap<Long, byte[]> page = cache.get(place);
    // Only a forged table gives two pages one place, and the decoder then refuses it.
    if (page == null || TableKey.parent(page.firstKey()) != pageKey) {
      String pack = place.pack().key();
      page =
          reader.read(
              List.of(pack, pack + PackName.COPY),
              place.offsetBytes(),
              place.lengthBytes(),
              bytes -> TablePage.decode(pageKey, bytes));
      cache.put(place, page, place.lengthBytes() + ENTRY_HEAP_BYTES * page.size());
    }
    return page;
  }

  private void setLatest(long key, byte @Nullable [] value) {
    latestBytes +=
        storedBytes(value)
            - storedBytes(value == null ? latest.remove(key) : latest.put(key, value));
  }

  private static int storedBytes(byte @Nullable [] value) {
    return value == null ? 0 : value.length + 3;
  }
}
