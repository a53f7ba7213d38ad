package dev.fxfs.internal.replica;

import dev.fxfs.internal.device.FxfsException;
import java.time.Duration;

/**
 * How a {@link Follower} reaches one replica, wherever that lies. Its thread makes the calls,
 * except where a method says otherwise.
 */
public interface ReplicaLink {
  /** Does what may wait long before a transfer. The follower's stop does not wait for it. */
  void connect();

  /** Whether the replica is known to have the volume as it is. Cheap, and for any thread. */
  boolean isCurrent();

  /** Whether {@link #send} can read a part of the replica back. */
  boolean verifies();

  /** False while garbage waits for a further {@link #send}. */
  default boolean isCollected() {
    return true;
  }

  /**
   * Brings the replica up to date, and returns how many damaged places it has replaced there.
   *
   * @param betweenSteps may pause, or throw to end the transfer
   */
  long send(boolean verify, Runnable betweenSteps);

  /** The least time between transfers, where each costs more than a flush. */
  default Duration shortestPause() {
    return Duration.ZERO;
  }

  /** Whether no retry can help. For any thread. */
  boolean isPermanent(FxfsException failure);

  /** 0 until the replica has been seen to hold a state of this volume. For any thread. */
  long generation();

  /** For any thread. */
  long sentBytes();

  /** Called once no transfer runs any more, if the replica is current. */
  default void saveProgress() {}

  /** Makes a call that is waiting for a server fail, if it can. For any thread. */
  default void abort() {}

  void close();
}
