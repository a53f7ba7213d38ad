package dev.fxfs.internal.tools.host;

import java.util.List;

/**
 * What a run has sent to a replica, wherever that lies.
 *
 * @param snapshots the names of those that were sent, oldest first
 * @param losses how many runs of damaged data were sent as they are, and how many places in a
 *     backup could not be mended
 */
public record Replicated(
    long generation,
    boolean changed,
    long sentBytes,
    long repairedPages,
    List<String> snapshots,
    long losses) {
  /** Hears how a run goes, and may throw to end it. */
  public interface Listener {
    /** {@code totalBytes} is an estimate. */
    void progressed(long doneBytes, long totalBytes);

    void warned(String message);
  }
}
