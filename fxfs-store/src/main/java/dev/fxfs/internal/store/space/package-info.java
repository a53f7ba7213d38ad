/**
 * The device's blocks: who gets them, how many references each has, and what is written to them.
 *
 * <p>The allocator's tree is read a region at a time, so neither memory nor the time to mount grows
 * with the device. Sets in memory hide blocks that the tree shows as free: those reserved by open
 * transactions or for growing files, and those <em>held</em> since they were freed. A held block is
 * reusable only once all superblocks have been written after its transaction. Reused sooner, it
 * could be overwritten while a crash can still bring back its owner.
 *
 * <p>Users' work is admitted only while the reserve stays intact, since without room for the
 * journal and a compaction a full file system could not be emptied. The reserve also has a share
 * for overwrites and one for write-back, since a program cannot be told that a mapped store failed.
 *
 * <p>An image gets its space from its host at the first write to each block, and the host may
 * refuse. A refused write to the journal would make the file system read-only, so the journal gets
 * only blocks that the host has already allocated.
 *
 * <p>Linux reports a failed write-back to one flush only. So flushes run one at a time, and the
 * first failure is permanent: a second caller would otherwise be told that lost data is durable.
 *
 * <p>Metadata may take up to half of the write-back share. A write's commit decides whether it was
 * an overwrite, and the writer makes a checkpoint when it needs the blocks that overwrites have
 * freed.
 *
 * <p>On an image, a checkpoint starts once the freed blocks pass 4 MiB and a sixteenth of what is
 * in use. Twice that much stays for reuse, and the rest is punched without any lock that a write or
 * a sync needs. The journal's length follows what is in use, and not the image's size. The host
 * reserve covers the largest write, 1 MiB of journal and a copy of all metadata.
 */
@NullMarked
package dev.fxfs.internal.store.space;

import org.jspecify.annotations.NullMarked;
