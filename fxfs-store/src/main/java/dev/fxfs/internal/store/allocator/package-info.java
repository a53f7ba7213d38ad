/**
 * Hands out the device's blocks, and counts the references to each.
 *
 * <p>The tree is the truth, and is read a region at a time, so neither memory nor the time to mount
 * grows with the device. Two sets in memory hide blocks that the tree shows as free: those reserved
 * by open transactions, and those <em>held</em> since they were freed. A held block is reusable
 * only once both superblocks have been written after its transaction. Reused sooner, it could be
 * overwritten while a crash can still bring back the file, layer or journal that it belonged to.
 *
 * <p>Users' work is admitted only while the reserve stays whole, since without room for the journal
 * and a compaction a full file system could not be emptied. The reserve also has a share for
 * overwrites and one for write-back, since a program cannot be told that a mapped store failed.
 *
 * <p>An image gets its space from its host at the first write to each block, and the host may
 * refuse. A refused write to the journal would make the file system read-only, so the journal gets
 * only blocks that the host has already allocated.
 */
@NullMarked
package dev.fxfs.internal.store.allocator;

import org.jspecify.annotations.NullMarked;
