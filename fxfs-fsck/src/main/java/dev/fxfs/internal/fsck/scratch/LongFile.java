package dev.fxfs.internal.fsck.scratch;

/** A growing array of longs in a {@link ScratchFile}. One thread. */
interface LongFile {
  void append(long value);

  long get(long index);

  void set(long index, long value);

  /** Closing again does nothing. */
  void close();
}
