package dev.fxfs.internal.posix.backend;

/**
 * One name in a directory.
 *
 * @param cookie the entry's position in listings: at least {@link #MIN_COOKIE}, and the same while
 *     the entry exists, whichever other entries are added or removed
 */
public record DirectoryEntry(Name name, long inode, FileType type, long cookie) {
  /** Cookie 0 starts a listing, and drivers use 1 and 2 for dot and dot-dot. */
  public static final long MIN_COOKIE = 3;
}
