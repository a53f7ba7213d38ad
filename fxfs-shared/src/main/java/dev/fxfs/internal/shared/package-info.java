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
 */
@NullMarked
package dev.fxfs.internal.shared;

import org.jspecify.annotations.NullMarked;
