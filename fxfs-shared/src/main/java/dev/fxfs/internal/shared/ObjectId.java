package dev.fxfs.internal.shared;

/**
 * Names an object of file data. No name is used twice.
 *
 * @param lease the lease under which it was uploaded, and without which it cannot first be named
 */
record ObjectId(long lease, long serial) {
  /** From a key that has the two numbers. */
  static ObjectId in(KeyKind kind, byte[] key) {
    return new ObjectId(kind.first(key), kind.second(key));
  }

  byte[] key(KeyKind kind) {
    return kind.key(lease, serial);
  }
}
