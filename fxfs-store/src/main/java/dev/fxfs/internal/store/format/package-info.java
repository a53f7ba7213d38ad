/**
 * What the device holds, with each encoder beside its decoder: records, superblocks, compressed
 * units and ciphertext. {@link dev.fxfs.internal.store.format.RecordKind} lists the records.
 *
 * <p>Keys sort as their bytes do, and all records of one object lie together. A value starts with a
 * tag that names its type and layout, so a new layout is a new tag and old ones stay readable. A
 * <em>partial</em> value is a delta over the older values of its key: it lets a 4 KiB write log a
 * few bytes in place of a whole list of extents. Some deltas are sums, so a mutation that is
 * applied twice, or not at all, leaves a wrong total for ever.
 *
 * <p>A checkpoint writes the same superblock to both slots, the older or damaged one first, with a
 * flush after each. So a crash tears at most one. Either alone opens the file system with nothing
 * lost, as long as no block is reused until both are written.
 *
 * <p>Data is compressed one unit at a time, before encryption and checksums, so the decompressor
 * sees only verified bytes. Encryption is inside records, so replay, compaction, fsck and scrub
 * need no key. Every write takes a fresh random nonce, because a crash or a rollback would repeat
 * any counter. The wrapped volume key lives outside the trees and the journal, which keep old
 * copies of what they once held.
 */
@NullMarked
package dev.fxfs.internal.store.format;

import org.jspecify.annotations.NullMarked;
