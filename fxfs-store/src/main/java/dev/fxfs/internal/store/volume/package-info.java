/**
 * Volumes and their snapshots, and the running of users' transactions. A volume is all that the
 * POSIX rules know of the store.
 *
 * <p>Whoever uses a volume or a snapshot holds a lease on it, and nothing that is leased is deleted
 * or rolled back. Changes to the set of volumes and snapshots run one at a time, under a lock that
 * comes before all others, and are durable when they return.
 *
 * <p>A snapshot shares its volume's layer files and closes an epoch. Each extent records the epoch
 * in which it was written. When the volume drops one that a snapshot can see, the reference moves
 * to a dead list until no snapshot needs it. So a write costs the same under any number of
 * snapshots.
 *
 * <p>Each object that has a name records the project that its names put it in, unless it lies below
 * a directory that is listed as pending. Whoever changes the project of a directory with entries
 * lists it in the same transaction. Without that, a rename or a crash would leave files uncharged.
 *
 * <p>A volume's main tree holds its files, and each bucket of blobs is one more tree, which is
 * opened on demand. A bucket is closed only when nobody holds it and all of it is in layers. A
 * closed one needs no journal, and keeps its share of the metadata reserve. Buckets are opened and
 * closed outside transactions, since that may flush another.
 *
 * <p>A rollback never gives out an object id again. If it has to delete newer snapshots, it first
 * stores a record by which the next mount finishes it.
 *
 * <p>An unlink does not wait for its space, so {@code statfs} does: up to 250 ms for the kernel to
 * forget a removed file, and up to 3 s for the graveyards. Once 16 MiB have been freed, it also
 * starts the compaction that idle time would bring, which shrinks the reserve.
 */
@NullMarked
package dev.fxfs.internal.store.volume;

import org.jspecify.annotations.NullMarked;
