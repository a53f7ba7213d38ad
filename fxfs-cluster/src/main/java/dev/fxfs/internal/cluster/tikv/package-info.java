/**
 * The back end for TiKV's transactional API, version 1.
 *
 * <ol>
 *   <li>A transaction is committed exactly when its primary key is, which is its smallest.
 *   <li>Keys are locked in order, the primary first. So two commits never wait for each other, and
 *       a lock whose primary has neither lock nor commit record can be rolled back.
 *   <li>Once the primary's commit has been sent, a conflict is reported only after the primary has
 *       been rolled back.
 *   <li>A read passes a live lock only once its primary cannot commit at the read's time or before.
 *   <li>TiKV answers reads below its safe point, with whatever is left there. So each read checks
 *       its start time against the safe point.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.cluster.tikv;

import org.jspecify.annotations.NullMarked;
