package dev.fxfs.internal.fuse.kernel;

/**
 * Has the kernel write back dirty pages, and waits for them. Workers serve those writes, so only a
 * {@link FuseReply.Continuation} may call.
 */
interface DirtyPageFlusher {
  /** Also drops the range from the kernel's cache. */
  void writeBack(long inode, FuseReply.Range range);

  void writeBackAll();

  /** Has a file's pages written back and dropped soon. A worker may call this. */
  default void dropLater(long inode) {}

  /**
   * Drops the pages of a WRITE that is not answered yet and was not stored. Newer kernels would
   * keep its data, and show it to all who read the file.
   */
  default void dropRefused(long inode, FuseReply.Range range) {}
}
