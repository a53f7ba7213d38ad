package dev.fxfs.internal.shared;

import dev.fxfs.internal.s3.client.MemoryStorage;

/** The same contract with file data in objects. */
class SharedVfsOnObjectsTest extends SharedVfsTest {
  @Override
  MemoryStorage newStorage() {
    return new MemoryStorage();
  }
}
