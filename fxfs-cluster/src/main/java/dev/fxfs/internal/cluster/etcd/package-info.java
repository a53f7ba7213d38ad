/**
 * The back end for etcd's version 3 API. A snapshot is a revision, and a commit is one {@code Txn}
 * that compares the revisions of its keys.
 *
 * <p>etcd cannot say afterwards whether a {@code Txn} whose reply was lost took effect, and one
 * that timed out may still do so. So every commit also writes a receipt, and depends on that
 * receipt's version. After a lost reply the client tries to void the receipt. Exactly one of the
 * two writes succeeds, and the receipt then says which.
 *
 * <p>A receipt is the key {@code fxfs/NAME:receipt/LEASE}, with the value {@code applied} or {@code
 * void}. It is deleted when its client closes, or expires after an hour. The only other keys
 * outside a name are {@code fxfs/:history/mark} and {@code fxfs/:history/timer}, which are empty
 * and belong to the {@code Compactor}.
 */
@NullMarked
package dev.fxfs.internal.cluster.etcd;

import org.jspecify.annotations.NullMarked;
