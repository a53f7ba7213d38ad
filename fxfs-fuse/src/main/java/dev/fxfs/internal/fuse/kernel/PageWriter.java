package dev.fxfs.internal.fuse.kernel;

/**
 * Has the kernel write back dirty pages, and waits for them. Workers serve those writes, so only a
 * {@link Reply.Continuation} may call.
 */
interface PageWriter {
  /** Also drops the range from the kernel's cache. */
  void writeBack(long inode, Reply.Range range);

  void writeBackAll();
}
