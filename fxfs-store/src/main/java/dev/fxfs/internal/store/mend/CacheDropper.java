package dev.fxfs.internal.store.mend;

/** Takes a range of a device out of the host's cache, so that the next read reaches the medium. */
public interface CacheDropper {
  /** For a device without such a cache. */
  CacheDropper NONE = (offsetBytes, lengthBytes) -> {};

  void drop(long offsetBytes, long lengthBytes);
}
