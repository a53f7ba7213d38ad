package dev.fxfs.internal.shared;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.posix.backend.Inode;

/** Bytes of data and a number of inodes, or a change in them. */
record Usage(long bytes, long inodes) {
  static final Usage NONE = new Usage(0, 0);

  static Usage of(Inode inode) {
    return new Usage(inode.allocatedBytes(), 1);
  }

  static Usage decode(ByteReader in) {
    return new Usage(in.signedVarint(), in.signedVarint());
  }

  /** What the mounts that have ended left. Damage here must stop nothing, so it reads as none. */
  static Usage settled(Records records) {
    return Seal.unlessDamaged(() -> records.get(Scope.USAGE.key(), Usage::decode), NONE);
  }

  void settle(Records records) {
    records.put(Scope.USAGE.key(), encode(new ByteWriter(32)).toArray());
  }

  ByteWriter encode(ByteWriter out) {
    return out.signedVarint(bytes).signedVarint(inodes);
  }

  Usage plus(Usage other) {
    return new Usage(bytes + other.bytes, inodes + other.inodes);
  }

  Usage minus(Usage other) {
    return new Usage(bytes - other.bytes, inodes - other.inodes);
  }

  /** A sum that misses what a dead mount did last may be below zero. */
  Usage atLeastNone() {
    return new Usage(Math.max(0, bytes), Math.max(0, inodes));
  }
}
