package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;

/**
 * The value of a key that asks for background work on objects.
 *
 * @param lease while it lives, other mounts leave the work to its mount
 * @param revision differs after each write, so that a range can be seen to have come to rest. In a
 *     review it is {@link #DELETE} or {@link #MERGE}
 */
record ObjectTask(long lease, long revision) {
  /** The object's last reference has been dropped. A missing record alone may be damage. */
  static final long DELETE = 0;

  static final long MERGE = 1;

  /** Stands for a damaged one. */
  static final ObjectTask ANYONES = new ObjectTask(OwnLease.NONE, 0);

  static ObjectTask decode(ByteReader in) {
    return new ObjectTask(in.u64(), in.varint());
  }

  void write(KvRecords records, byte[] key) {
    records.put(key, new ByteWriter(16).u64(lease).varint(revision).toArray());
  }
}
