package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.device.BlockDevice;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.LongStream;

/** The bytes of a file. Immutable, so that the states of a run share them. */
final class Content {
  static final int PAGE_BYTES = BlockDevice.BLOCK_BYTES;
  static final Content EMPTY = new Content(0, new TreeMap<>());

  /** Stands where a page was cut off, so that checks look there for bytes that come back. */
  private static final byte[] CUT = new byte[PAGE_BYTES];

  /** Stands where a page has space and no data. */
  private static final byte[] RESERVED = new byte[PAGE_BYTES];

  private final long sizeBytes;
  private final TreeMap<Long, byte[]> pages;

  private Content(long sizeBytes, TreeMap<Long, byte[]> pages) {
    this.sizeBytes = sizeBytes;
    this.pages = pages;
  }

  long sizeBytes() {
    return sizeBytes;
  }

  /**
   * The most space that the file may take. A hole takes none, except in a unit of compression that
   * has ever been written.
   */
  long storedBytes(int unitPages) {
    long count =
        unitPages == 1
            ? pages.values().stream().filter(page -> page != CUT).count()
            : pages.keySet().stream().map(index -> index / unitPages).distinct().count();
    return count * unitPages * PAGE_BYTES;
  }

  /** The least space that the file may take. */
  long reservedBytes() {
    return pages.values().stream().filter(page -> page == RESERVED).count() * PAGE_BYTES;
  }

  /** Whether each page of a range holds data or is reserved. */
  boolean hasSpaceFor(long offsetBytes, long endBytes) {
    return LongStream.range(offsetBytes / PAGE_BYTES, BlockDevice.blocksFor(endBytes))
        .allMatch(index -> page(index) != CUT);
  }

  /** Not to be changed. Zeros past the file's end. */
  byte[] page(long index) {
    return pages.getOrDefault(index, CUT);
  }

  /** The pages that take space here, and are not the same in {@code other}. */
  List<Long> pagesChangedIn(Content other) {
    return pages.keySet().stream()
        .filter(index -> page(index) != CUT && page(index) != other.page(index))
        .toList();
  }

  /** Leaves the size alone. */
  Content withPage(long index, byte[] page) {
    TreeMap<Long, byte[]> next = new TreeMap<>(pages);
    next.put(index, page);
    return new Content(sizeBytes, next);
  }

  /** The pages in the file that have ever been written, and the first and the last. */
  NavigableSet<Long> pagesToCheck() {
    NavigableSet<Long> indexes = new TreeSet<>();
    if (sizeBytes > 0) {
      long last = (sizeBytes - 1) / PAGE_BYTES;
      indexes.addAll(pages.headMap(last).keySet());
      indexes.add(0L);
      indexes.add(last);
    }
    return indexes;
  }

  byte[] read(long offsetBytes, int length) {
    byte[] bytes = new byte[(int) Math.max(0, Math.min(length, sizeBytes - offsetBytes))];
    for (int done = 0, count; done < bytes.length; done += count) {
      long at = offsetBytes + done;
      int skip = (int) (at % PAGE_BYTES);
      count = Math.min(bytes.length - done, PAGE_BYTES - skip);
      System.arraycopy(pages.getOrDefault(at / PAGE_BYTES, CUT), skip, bytes, done, count);
    }
    return bytes;
  }

  Content write(long offsetBytes, byte[] bytes) {
    TreeMap<Long, byte[]> next = new TreeMap<>(pages);
    for (int done = 0, count; done < bytes.length; done += count) {
      long at = offsetBytes + done;
      int skip = (int) (at % PAGE_BYTES);
      count = Math.min(bytes.length - done, PAGE_BYTES - skip);
      byte[] page = next.getOrDefault(at / PAGE_BYTES, CUT).clone();
      System.arraycopy(bytes, done, page, skip, count);
      next.put(at / PAGE_BYTES, page);
    }
    return new Content(Math.max(sizeBytes, offsetBytes + bytes.length), next);
  }

  Content resize(long newSizeBytes) {
    if (newSizeBytes > sizeBytes) {
      return new Content(newSizeBytes, pages);
    }
    TreeMap<Long, byte[]> next = new TreeMap<>(pages);
    next.tailMap(BlockDevice.blocksFor(newSizeBytes)).replaceAll((index, page) -> CUT);
    zero(next, newSizeBytes / PAGE_BYTES, (int) (newSizeBytes % PAGE_BYTES), PAGE_BYTES);
    return new Content(newSizeBytes, next);
  }

  /** What a write that grew {@code before} into this has made of it on reaching this size. */
  Content upTo(long reachedBytes, Content before) {
    TreeMap<Long, byte[]> next = new TreeMap<>(resize(reachedBytes).pages);
    next.putAll(before.pages.tailMap(BlockDevice.blocksFor(reachedBytes)));
    return new Content(reachedBytes, next);
  }

  Content reserve(long offsetBytes, long endBytes) {
    TreeMap<Long, byte[]> next = new TreeMap<>(pages);
    for (long index = offsetBytes / PAGE_BYTES; index < BlockDevice.blocksFor(endBytes); index++) {
      if (page(index) == CUT) {
        next.put(index, RESERVED);
      }
    }
    return new Content(sizeBytes, next);
  }

  Content punch(long offsetBytes, long endBytes) {
    TreeMap<Long, byte[]> next = new TreeMap<>(pages);
    for (long index :
        pages.subMap(offsetBytes / PAGE_BYTES, BlockDevice.blocksFor(endBytes)).keySet()) {
      int from = (int) Math.max(0, offsetBytes - index * PAGE_BYTES);
      int to = (int) Math.min(PAGE_BYTES, endBytes - index * PAGE_BYTES);
      if (to - from == PAGE_BYTES) {
        next.put(index, CUT);
      } else {
        zero(next, index, from, to);
      }
    }
    return new Content(sizeBytes, next);
  }

  private static void zero(TreeMap<Long, byte[]> pages, long index, int from, int to) {
    byte[] page = pages.getOrDefault(index, CUT);
    if (page != CUT && page != RESERVED) {
      page = page.clone();
      Arrays.fill(page, from, to, (byte) 0);
      pages.put(index, page);
    }
  }
}
