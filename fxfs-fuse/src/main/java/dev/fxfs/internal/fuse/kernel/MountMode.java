package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.posix.backend.CachePolicy;
import java.util.List;

/**
 * Everything in which serving a shared back end differs from serving one that only this mount
 * changes. {@link KernelMount} chooses once; other classes use the values and the handler.
 */
enum MountMode {
  /** The kernel's caches cannot go stale, so it handles opens and locks without the server. */
  EXCLUSIVE(
      Features.DO_READDIRPLUS | Features.WRITEBACK_CACHE,
      List.of(),
      /* cachesNames= */ true,
      /* callsMayStall= */ false,
      /* maxListingEntries= */ Integer.MAX_VALUE,
      /* maxCopyBytes= */ 1 << 30),

  /**
   * Other mounts change the files too, and each call crosses a network. READDIRPLUS is off, since
   * each use of a file looks it up again anyway. Access times are off by default, since they would
   * cost each read a second round trip, and some reads a commit.
   */
  SHARED(
      Features.POSIX_LOCKS
          | Features.FLOCK_LOCKS
          | Features.ATOMIC_O_TRUNC
          | Features.AUTO_INVAL_DATA,
      List.of("noatime"),
      /* cachesNames= */ false,
      /* callsMayStall= */ true,
      /* maxListingEntries= */ 1024,
      /* maxCopyBytes= */ 16 << 20) {
    @Override
    RequestHandler handler(CommonRequests common, LateReplies async) {
      return new SharedRequests(common, async);
    }
  };

  /** The INIT options that only this mode may use. */
  final int features;

  /** Mount options that the user's own override. */
  @SuppressWarnings("ImmutableEnumChecker") // Made by List.of.
  final List<String> defaultOptions;

  /** Whether the kernel may cache listings, missing names and the names of non-directories. */
  final boolean cachesNames;

  /** Whether any call of the back end may wait for a network without bound. */
  final boolean callsMayStall;

  /** The most entries that one transaction lists. */
  final int maxListingEntries;

  /** The caller of a copy cannot be killed while it waits, and continues after a short one. */
  final int maxCopyBytes;

  MountMode(
      int features,
      List<String> defaultOptions,
      boolean cachesNames,
      boolean callsMayStall,
      int maxListingEntries,
      int maxCopyBytes) {
    this.features = features;
    this.defaultOptions = defaultOptions;
    this.cachesNames = cachesNames;
    this.callsMayStall = callsMayStall;
    this.maxListingEntries = maxListingEntries;
    this.maxCopyBytes = maxCopyBytes;
  }

  static MountMode of(CachePolicy policy) {
    return policy.isShared() ? SHARED : EXCLUSIVE;
  }

  RequestHandler handler(CommonRequests common, LateReplies async) {
    return common;
  }
}
