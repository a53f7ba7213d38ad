package dev.fxfs.internal.bench.parts;

import org.jspecify.annotations.Nullable;

/** An LSM tree with layer files, LZ4, bloom filters and no log. For one thread. */
interface OrderedStore extends AutoCloseable {
  /** Both are the engine's defaults. */
  long MEMTABLE_BYTES = 32L << 20;

  long CACHE_BYTES = 128L << 20;

  void put(byte[] key, byte[] value) throws Exception;

  byte @Nullable [] get(byte[] key) throws Exception;

  /** Reads up to {@code count} keys and values, and returns how many bytes they have. */
  long scan(byte[] from, int count);

  /** Returns once all that was put is in files. */
  void flush() throws Exception;

  @Override
  void close();
}
