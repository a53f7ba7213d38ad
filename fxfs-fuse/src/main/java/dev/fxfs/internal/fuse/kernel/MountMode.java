package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.posix.backend.CachePolicy;
import java.util.List;

/**
 * Everything in which serving a shared back end differs from serving one that only this mount
 * changes. {@link KernelMount} chooses once; other classes use the values and the handler.
 *
 * @param features the INIT options that only this mode may use
 * @param defaultOptions mount options that the user's own override
 * @param cachesNames whether the kernel may cache listings, missing names and non-directories'
 *     names
 * @param callsMayStall whether any call of the back end may wait for a network without bound
 * @param maxListingEntries the most entries that one transaction lists
 * @param maxCopyBytes bounds a copy, whose caller cannot be killed and continues after a short one
 */
record MountMode(
    int features,
    List<String> defaultOptions,
    boolean cachesNames,
    boolean callsMayStall,
    int maxListingEntries,
    int maxCopyBytes) {
  /** The kernel's caches cannot go stale, so it handles opens and locks without the server. */
  private static final MountMode EXCLUSIVE =
      new MountMode(
          Features.DO_READDIRPLUS | Features.WRITEBACK_CACHE,
          List.of(),
          /* cachesNames= */ true,
          /* callsMayStall= */ false,
          /* maxListingEntries= */ Integer.MAX_VALUE,
          /* maxCopyBytes= */ 1 << 30);

  /**
   * Other mounts change the files too, and each call crosses a network. READDIRPLUS is off, since
   * each use of a file looks it up again anyway. Access times are off by default, since they would
   * cost each read a second round trip, and some reads a commit.
   */
  private static final MountMode SHARED =
      new MountMode(
          Features.POSIX_LOCKS
              | Features.FLOCK_LOCKS
              | Features.ATOMIC_O_TRUNC
              | Features.AUTO_INVAL_DATA,
          List.of("noatime"),
          /* cachesNames= */ false,
          /* callsMayStall= */ true,
          /* maxListingEntries= */ 1024,
          /* maxCopyBytes= */ 16 << 20);

  static MountMode of(CachePolicy policy) {
    return policy.isShared() ? SHARED : EXCLUSIVE;
  }

  RequestHandler handler(CommonRequests common, AsyncReplies async) {
    return callsMayStall ? new SharedRequests(common, async) : common;
  }
}
