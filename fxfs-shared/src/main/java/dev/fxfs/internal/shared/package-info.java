/**
 * A file system that lives wholly in a cluster, for many machines to mount at once: a {@link
 * dev.fxfs.internal.posix.backend.Backend} on {@link dev.fxfs.internal.cluster.kv.KvStore}.
 *
 * <ol>
 *   <li>Whoever changes an inode's entries, blocks or attributes reads and writes the inode too. A
 *       scanned range is not protected, so without this an rmdir could miss a create.
 *   <li>No result depends on what an earlier transaction read, unless the mount holds the {@link
 *       dev.fxfs.internal.shared.CacheLease}. So whatever changes a file uses that lease's stores.
 *   <li>Work that is too large for one transaction takes effect in its first, which stores a
 *       pending cleanup that any mount can finish. A file does not change while truncated blocks
 *       remain, since growing it would expose them.
 *   <li>An inode is deleted in a later transaction than the one that removed its last name. An open
 *       guards the inode, and writes it if it has no name. So a deletion sees every handle.
 *   <li>A transaction that depends on a lease guards one of that lease's fence keys, and ending the
 *       lease deletes them all. Time only decides when a lease is ended, never whether a write is
 *       safe.
 *   <li>A commit that fails with IO may have been applied, and its work is not run again.
 *   <li>With object storage, blocks change only through {@link
 *       dev.fxfs.internal.shared.ObjectBlocks}, which counts the references to each object. Moving
 *       a block to an object is no change to its file, and is the exception to the first rule.
 * </ol>
 *
 * <p>docs/format.md has the bytes, and the names of the keys. Every mount must also keep the rules
 * below. They are part of the format, since mounts of different releases meet in a cluster.
 *
 * <ol>
 *   <li>A transaction that changes a name reads and writes the inode that the name leads to. A
 *       rename that gives a directory another parent guards and writes {@code mr}.
 *   <li>An inode has a pending cleanup while it is truncating or an orphan, and after its deletion
 *       until its blocks and attributes are gone. While the cleanup's lease lives, others leave it
 *       alone, except to finish a truncation that is in their way.
 *   <li>An orphan is deleted only in a snapshot without a handle for it. It stays for about a
 *       second, so that an open which has just looked it up still finds it.
 *   <li>A transaction finds one of its lease's fences in its snapshot, and guards it, if it stores
 *       a handle or a lock, makes an unnamed file, or reads a file on which the mount has a lock.
 *       So does any change while the mount has a lock, or has had no heartbeat within its term.
 *       After a change to locks whose outcome is unknown, the mount writes all its fences again
 *       before it reads locks. Locks count only while their lease exists and has not ended.
 *   <li>A mount that takes a lease reads the head again. It raises its count of heartbeats six
 *       times a term. Another that has seen no heartbeat for a term, in which its own succeeded,
 *       ends the lease in one transaction: it reads the lease, sets the flag, moves its usage to
 *       {@code mu}, and deletes the fences. Then any mount deletes its handles, locks and watches,
 *       and last the lease.
 *   <li>A transaction that stores a watch guards a fence, and writes the file's inode. One that
 *       changes a file's contents raises the last byte of every other lease's watch. A mount that
 *       ignores watches damages nothing, but leaves old pages in the watchers' kernels.
 *   <li>With feature 2, a transaction that writes an inode, entry, block, extended attribute, fence
 *       or watch guards {@code mk}, which must be free or held by its own mount. Any client may
 *       mark it as recalled, and free it 150 ms after it has seen that mark. Only a free lease is
 *       taken. The holder may use remembered values of those keys for 100 ms from when it asked for
 *       a snapshot that showed its lease as held. On TiKV guards conflict, so file systems there
 *       lack this feature.
 *   <li>With object storage, {@code tu} is stored before a lease's first upload. An object is
 *       stored before a transaction names it, and the first that does guards a fence of the
 *       object's lease. A transaction reads each existing block that it changes, and reads and
 *       writes the records of the objects that gain or lose a reference. With the last reference it
 *       deletes the record, and stores {@code tr}. A reader that cannot get an object starts again
 *       if the record is gone too. Otherwise the object is damaged.
 *   <li>Only a name without any key is formatted. Feature 4 is the only change to the head, and is
 *       taken back if a lease turns out to be alive.
 * </ol>
 *
 * <p>Keys that start with {@code m} are the meta scope. Most calls read once, with all the keys
 * that they will need, and commit once. The first lookup of a name, an append, and a write of whole
 * blocks into a sparse file read twice. Changing part of a block rewrites all of it.
 *
 * <p>A write is atomic up to 1 MiB. On etcd that is 472 KiB with blocks of 4 KiB, 944 with 8, 768
 * with 256, and 512 with 512. Larger blocks need TiKV, because a write may straddle two.
 *
 * <p>A cluster does not tell its free space, which is always given as 8 GiB on etcd and 256 TiB on
 * TiKV. For the same reason {@code fallocate} stores empty blocks, and is no guarantee against a
 * full cluster.
 */
@NullMarked
package dev.fxfs.internal.shared;

import org.jspecify.annotations.NullMarked;
