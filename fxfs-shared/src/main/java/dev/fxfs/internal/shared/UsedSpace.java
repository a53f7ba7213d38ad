package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.posix.backend.Inode;

/** Bytes of data and a number of inodes, or a change in them. */
record UsedSpace(long bytes, long inodes) {
  static final UsedSpace NONE = new UsedSpace(0, 0);

  static UsedSpace of(Inode inode) {
    return new UsedSpace(inode.allocatedBytes(), 1);
  }

  static UsedSpace decode(ByteReader in) {
    return new UsedSpace(in.signedVarint(), in.signedVarint());
  }

  /** The usage that ended leases have left. It reads as zero if damaged, so that nothing fails. */
  static UsedSpace readBase(KvRecords records) {
    return records.getOrElse(KeyKind.USAGE.key(), UsedSpace::decode, NONE);
  }

  void writeBase(KvRecords records) {
    records.put(KeyKind.USAGE.key(), encode(new ByteWriter(32)).toArray());
  }

  ByteWriter encode(ByteWriter out) {
    return out.signedVarint(bytes).signedVarint(inodes);
  }

  UsedSpace plus(UsedSpace other) {
    return new UsedSpace(bytes + other.bytes, inodes + other.inodes);
  }

  UsedSpace minus(UsedSpace other) {
    return new UsedSpace(bytes - other.bytes, inodes - other.inodes);
  }

  /** A total can be negative if it lacks a dead mount's last changes. */
  UsedSpace atLeastZero() {
    return new UsedSpace(Math.max(0, bytes), Math.max(0, inodes));
  }
}
