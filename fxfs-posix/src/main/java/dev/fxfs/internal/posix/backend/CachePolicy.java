package dev.fxfs.internal.posix.backend;

import java.time.Duration;

/** How long a client may cache what the back end has told it. */
public enum CachePolicy {
  /** The back end changes only through its one client, whose cache cannot go stale. */
  EXCLUSIVE(Duration.ofDays(1)),
  /** Others change the files too, and each call sees all that returned before it began. */
  STRICT(Duration.ZERO),
  /** Others change the files too, and an open sees all that was closed before it began. */
  CLOSE_TO_OPEN(Duration.ofSeconds(1));

  private final Duration timeout;

  CachePolicy(Duration timeout) {
    this.timeout = timeout;
  }

  /** How long entries and attributes may be cached. */
  public Duration timeout() {
    return timeout;
  }

  /** Whether there are other clients, who must be told of open files and locks. */
  public boolean isShared() {
    return this != EXCLUSIVE;
  }
}
