package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.posix.backend.DirectoryEntry;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Turns the 63-bit cookies of directory entries into offsets of 31 bits, and back. A 32-bit program
 * cannot list larger ones, and FUSE does not say who is asking. Thread-safe.
 *
 * <p>Entries whose cookies share their top 30 bits are a group, which nearly always has one member.
 * There are three ranges of offsets:
 *
 * <ol>
 *   <li>A group's last member gets the group's number, which means "after the whole group".
 *   <li>Another member gets a slot near that number, and its cookie is remembered while the mount
 *       lasts. For a slot that an earlier mount gave to an NFS client, the listing goes on from
 *       before the group. It may then repeat a name, but misses none.
 *   <li>If no slot is free, the offset holds the whole cookie. Only a 32-bit program minds.
 * </ol>
 */
public final class ListingOffsets {
  private static final int GROUP_SHIFT = 33;
  private static final long FIRST_GROUP = DirectoryEntry.MIN_COOKIE;
  private static final long FIRST_SLOT = FIRST_GROUP + (1L << 30);
  private static final long FIRST_WHOLE = 1L << 31;
  private static final int SLOTS_PER_GROUP = 4;

  /** About 6 MiB of heap. A directory of a million names takes a thousand. */
  private static final int MAX_SLOTS = 65_536;

  private record Slot(long directory, long offset) {}

  private final Map<Slot, Long> cookies = new ConcurrentHashMap<>();

  /** The offset at which a listing goes on after {@code entry}, which {@code next} follows. */
  public long after(long directory, DirectoryEntry entry, @Nullable DirectoryEntry next) {
    long cookie = entry.cookie();
    long group = cookie >>> GROUP_SHIFT;
    if (next == null || next.cookie() >>> GROUP_SHIFT != group) {
      return FIRST_GROUP + group;
    }
    long end = Math.min(FIRST_SLOT + group + SLOTS_PER_GROUP, FIRST_WHOLE);
    for (long offset = FIRST_SLOT + group; offset < end; offset++) {
      Long holder =
          cookies.computeIfAbsent(
              new Slot(directory, offset), free -> cookies.size() < MAX_SLOTS ? cookie : null);
      if (holder != null && holder == cookie) {
        return offset;
      }
    }
    return FIRST_WHOLE + Math.min(cookie, Long.MAX_VALUE - FIRST_WHOLE);
  }

  /** The cookie after which a listing goes on. The offsets of the dots stand for themselves. */
  public long cookieAt(long directory, long offset) {
    if (offset < FIRST_GROUP) {
      return offset;
    } else if (offset < FIRST_SLOT) {
      return endOf(offset - FIRST_GROUP);
    } else if (offset >= FIRST_WHOLE) {
      return offset - FIRST_WHOLE;
    }
    Long cookie = cookies.get(new Slot(directory, offset));
    return cookie != null ? cookie : Math.max(0, endOf(offset - FIRST_SLOT - SLOTS_PER_GROUP));
  }

  private static long endOf(long group) {
    return group << GROUP_SHIFT | ((1L << GROUP_SHIFT) - 1);
  }
}
