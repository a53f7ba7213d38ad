package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/**
 * Keeps the kernel from caching a listing that ends exactly at the end of a page.
 *
 * <p>A reader whose last entry has since been deleted does not find its place in the cache, and the
 * kernel should then ask the server. If the cache ends with a page, it reports the end of the
 * directory instead, and the reader misses all the rest without an error. Thread-safe.
 */
final class ListingCacheGuard {
  /** The page sizes that Linux uses on 64-bit machines. */
  private static final int[] PAGE_BYTES = {4 << 10, 16 << 10, 64 << 10};

  private static final int MAX_DIRENT_BYTES = ListingRequests.direntBytes(Name.MAX_BYTES);
  private static final int DOTS_BYTES =
      ListingRequests.direntBytes(1) + ListingRequests.direntBytes(2);
  private static final int ENTRIES_PER_STEP = 1024;

  /** Listings that never end would pile up. One that is dropped is merely not cached. */
  private static final int MAX_LISTINGS = 16_384;

  private final Vfs vfs;

  /** For each directory, its change time when the kernel began to fill the cache. */
  private final Map<Long, Timestamp> begun = new ConcurrentHashMap<>();

  ListingCacheGuard(Vfs vfs) {
    this.vfs = vfs;
  }

  void listingBegins(Inode directory) {
    if (begun.size() >= MAX_LISTINGS) {
      begun.clear();
    }
    begun.putIfAbsent(directory.id(), directory.changeTime());
  }

  /** Returns whether the listing that the kernel has cached is known to be safe to keep. */
  boolean listingEnds(long id) {
    Timestamp atStart = begun.remove(id);
    Inode directory = vfs.getAttributes(id);
    if (!directory.changeTime().equals(atStart)) {
      return false;
    }
    if (DOTS_BYTES + directory.sizeBytes() * MAX_DIRENT_BYTES < PAGE_BYTES[0]) {
      return true;
    }
    return !endsWithAPage(id) && vfs.getAttributes(id).changeTime().equals(atStart);
  }

  private boolean endsWithAPage(long directory) {
    int[] usedBytes = new int[PAGE_BYTES.length];
    Arrays.fill(usedBytes, DOTS_BYTES);
    long cookie = 0;
    List<DirectoryEntry> entries;
    do {
      entries = vfs.list(directory, cookie, ENTRIES_PER_STEP);
      for (DirectoryEntry entry : entries) {
        int bytes = ListingRequests.direntBytes(entry.name().length());
        for (int i = 0; i < usedBytes.length; i++) {
          // An entry that does not fit starts the next page.
          usedBytes[i] = usedBytes[i] + bytes > PAGE_BYTES[i] ? bytes : usedBytes[i] + bytes;
        }
        cookie = entry.cookie();
      }
    } while (entries.size() == ENTRIES_PER_STEP);
    return IntStream.range(0, usedBytes.length).anyMatch(i -> usedBytes[i] == PAGE_BYTES[i]);
  }
}
