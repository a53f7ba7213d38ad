/**
 * How changes become durable: the journal and its replay, flushes, compactions and checkpoints.
 *
 * <p>Everything that can fail comes before a transaction's journal record, so a commit cannot fail
 * half-way. A mutation's sequence is the position of its record, and each tree knows the position
 * below which its layers hold everything. Replay applies exactly the rest, since a sum that is
 * applied twice stays wrong.
 *
 * <p>The journal names its own later extents, so none is written to until the record that names it
 * is flushed. A sync is one device flush, so data and journal may arrive in any order. So replay
 * checks the data of each transaction that is not known to be flushed, and drops the first that
 * fails and all after it.
 *
 * <p>A new layer is in the graveyard from its first block. It is flushed, and then one transaction
 * swaps it in and moves the layers that it replaces to the graveyard. A crash at any point thus
 * leaves whole layers and leaks nothing.
 *
 * <p>Locks are taken in this order: the volumes, their cleanup, compaction, flush, the parent
 * stores, checkpoint, objects, commit, allocator.
 */
@NullMarked
package dev.fxfs.internal.store.commit;

import org.jspecify.annotations.NullMarked;
