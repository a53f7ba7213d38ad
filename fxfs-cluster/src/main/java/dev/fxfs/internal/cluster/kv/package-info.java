/**
 * Transactions on an ordered key-value cluster, the same on every back end. Users hold a {@link
 * dev.fxfs.internal.cluster.kv.KvStore}; a back end implements {@link
 * dev.fxfs.internal.cluster.kv.KvDriver}. Nothing here loads a client or opens a socket.
 *
 * <ol>
 *   <li>A transaction reads one snapshot, which holds every commit that returned before its first
 *       read, whichever client made it.
 *   <li>A commit is applied wholly or not at all, and never twice. A driver that loses the reply
 *       finds out what happened; if it reported a conflict instead, the work would run again and an
 *       append would be doubled.
 *   <li>Every call ends within the store's time-out and one last request. A commit that fails with
 *       {@code IO} may have been applied, or may yet be. One that fails in any other way has not
 *       and will not.
 *   <li>Stores with different names share no key.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.cluster.kv;

import org.jspecify.annotations.NullMarked;
