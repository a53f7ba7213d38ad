package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.time.Duration;

/**
 * How one client uses a shared file system.
 *
 * @param policy passed on to the driver; the back end itself is never stale
 * @param lease after this long without a heartbeat, other mounts free what this client holds
 * @param holder the client's name in the list of mounts
 */
public record SharedMountOptions(
    CachePolicy policy, boolean readOnly, Duration lease, String holder) {
  /** Outlasts the election that follows the loss of a member. */
  static final Duration DEFAULT_LEASE = Duration.ofSeconds(30);

  private static final Duration SHORTEST_LEASE = Duration.ofMillis(100);
  private static final Duration LONGEST_LEASE = Duration.ofHours(1);
  private static final int MAX_HOLDER_CHARS = 256;

  public SharedMountOptions {
    if (!policy.isShared()) {
      throw new FxfsException(ErrorCode.INVALID, "no mount has a shared file system to itself");
    }
    if (lease.compareTo(SHORTEST_LEASE) < 0 || lease.compareTo(LONGEST_LEASE) > 0) {
      throw new FxfsException(ErrorCode.INVALID, "a lease lasts from 100 ms to 1 h");
    }
    holder = holder.substring(0, Math.min(holder.length(), MAX_HOLDER_CHARS));
  }
}
