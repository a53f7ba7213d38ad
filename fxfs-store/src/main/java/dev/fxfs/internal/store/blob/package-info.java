/**
 * Large immutable blobs, spread over up to 256 buckets so that no compaction is ever large.
 *
 * <p>A bucket is a store with its own tree and one directory, in which a blob is a file named by
 * its key. So the data path, snapshots, lists of changes, scrub and fsck treat it as they do a
 * volume. Its objects take their ids and their epochs from the volume.
 *
 * <ol>
 *   <li>An object stays in the graveyard until one transaction names it and moves the blob that had
 *       the name there. A crash or an abort thus leaves the old blob whole, and leaks nothing.
 *   <li>A named object never changes and its id is never reused, so a reader cannot see a mix.
 * </ol>
 *
 * <p>Content of 1 MiB or more without a key is staged in the volume's tree, while a second thread
 * hashes it. Its extents then move to the bucket, 4 MiB at a time. If the key is taken, that blob
 * is read and hashed, and stays only if it is whole and equal. A snapshot flushes the open buckets
 * at the same cut as the volume, with one sync, and copies a manifest for each bucket that is in
 * use.
 */
@NullMarked
package dev.fxfs.internal.store.blob;

import org.jspecify.annotations.NullMarked;
