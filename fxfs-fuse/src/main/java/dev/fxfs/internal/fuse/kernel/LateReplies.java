package dev.fxfs.internal.fuse.kernel;

/** Reaches the kernel from any thread. Does nothing once the connection has ended. */
interface LateReplies {
  /** Answers, without a body, a request that a worker has left open. */
  void answer(long unique, int errno);

  /** Drops an inode's cached attributes and pages. May wait for a worker to serve a READ. */
  void dropCache(long inode);
}
