package dev.fxfs.internal.archive;

import java.nio.ByteBuffer;

/** Receives a tree, one entry at a time. */
public interface TreeSink extends AutoCloseable {
  /** Returns whether it wants the contents, which then follow up to {@link #end}. */
  boolean add(TreeEntry entry);

  /** Whether it will want all later contents, so that the sender need not ask. */
  default boolean wantsAll() {
    return true;
  }

  void open(DataMap map);

  /** Consumes the rest of the buffer. Calls go through the map's ranges in order. */
  void write(long offsetBytes, ByteBuffer data);

  void end();

  /** Called in place of {@link #end}, possibly without {@link #open}, if the source failed. */
  void abandon();

  /** Makes the result durable. {@code complete} is false if the source left something out. */
  void finish(boolean complete);

  /** Removes what is unfinished. */
  @Override
  void close();
}
