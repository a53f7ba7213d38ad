package dev.fxfs.internal.archive;

import java.nio.ByteBuffer;

/** Takes a tree, an entry at a time. */
public interface Sink extends AutoCloseable {
  /** Returns whether it wants the contents, which then follow up to {@link #end}. */
  boolean add(TreeEntry entry);

  /** Whether it will want all contents, so that there is no use in asking. */
  default boolean wantsAll() {
    return true;
  }

  void open(DataMap map);

  /** Takes all that remains. Calls go through the map's ranges in order. */
  void write(long offsetBytes, ByteBuffer data);

  void end();

  /** Comes in place of {@link #end}, and perhaps of {@link #open}, if the source failed. */
  void abandon();

  /** Makes the result durable. {@code complete} is false if the source left something out. */
  void finish(boolean complete);

  /** Removes what is unfinished. */
  @Override
  void close();
}
