package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvStore;

/** What the transactions of one mount share for reading and writing objects. Thread-safe. */
record MountObjects(
    DataObjects objects, ObjectUploads uploads, ObjectCache cache, ObjectReadAhead readAhead) {
  /** Fails unless the storage answers, and is the file system's. */
  static MountObjects open(KvStore store, BlockLayout layout, DataObjects objects) {
    objects.requireMarker();
    ObjectCache cache = new ObjectCache(store, objects);
    return new MountObjects(
        objects, new ObjectUploads(store, objects), cache, new ObjectReadAhead(layout, cache));
  }
}
