/**
 * The back end for TiKV's transactional API, version 1. The TiKV client follows the placement
 * driver's leader, hands out time stamps and caches regions. Reads, the two-phase commit and the
 * resolution of locks use its generated messages directly, because its own committer repeats
 * conflicts, leaves locks behind and treats a lost reply as a failure.
 *
 * <ol>
 *   <li>A transaction is committed exactly when its primary key is, which is its smallest.
 *   <li>Keys are locked in order, the primary first. So two commits never wait for each other, and
 *       a lock whose primary has neither lock nor commit record can be rolled back.
 *   <li>Once the primary's commit has been sent, a conflict is reported only after the primary has
 *       been rolled back.
 *   <li>TiKV answers reads below its safe point, with whatever is left there. So each read checks
 *       its start time against the safe point.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.cluster.tikv;

import org.jspecify.annotations.NullMarked;
