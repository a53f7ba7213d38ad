package dev.fxfs.internal.tools.command;

import org.jspecify.annotations.Nullable;

/** What a request tells its user while it runs. Events are records that travel as JSON. */
public sealed interface Event {
  /** A path that was added, changed or removed, and the type of its file. */
  record Differs(String change, String path, String type) implements Event {}

  /** A blob that was listed, or has become durable. Scripts read these names. */
  record Blob(String key, long sizeBytes, int bucket) implements Event {}

  /** An entry of a directory. {@code target} is a symlink's. */
  record Listed(
      String name,
      String type,
      int mode,
      int links,
      long uid,
      long gid,
      long sizeBytes,
      long modifiedSeconds,
      @Nullable String target)
      implements Event {}

  /** Something that went wrong beside a request that succeeds. */
  record Warned(String message) implements Event {}

  /** A transfer to a replica that is complete. Scripts read these names. */
  record Sent(
      String volume,
      String url,
      long generation,
      boolean changed,
      long sentBytes,
      long repairedPages)
      implements Event {}

  /**
   * Comes several times a second while a volume is followed, with what hinders that, if anything.
   */
  record Followed(@Nullable String error) implements Event {}

  /** A file that was passed over, and why. */
  record Skipped(String message) implements Event {}

  /** {@code totalBytes} is an estimate. */
  record Progressed(long doneBytes, long totalBytes) implements Event {}

  /**
   * Something that cannot be read.
   *
   * @param volume null for the file system's own structures
   * @param path the file that it belongs to, where that can be told
   * @param mended whether it was written afresh, with nothing lost
   */
  record Damaged(@Nullable String volume, @Nullable String path, String message, boolean mended)
      implements Event {}
}
