/**
 * A view of a device that never writes and continues past damage, for fsck and dump. It uses the
 * engine's replay, so it shows what a mount would. It shares nothing else with the engine, and
 * trusts no stored total.
 *
 * <p>No record is used unless its block passes its checksum, and a read that fails is tried three
 * more times. Damage past the parity costs this, before a rescue looks for other copies:
 *
 * <ul>
 *   <li>One flipped bit in a journal block, or in the first 16 KiB of a layer's block: nothing,
 *       since each bit is tried.
 *   <li>A layer's data block: its records.
 *   <li>A layer's index: the blocks from the first damaged pointer to the end of that partition, at
 *       most 128.
 *   <li>A layer's footer or top table: the first 16 records of each partition, and all of the last
 *       partition if its index went too.
 *   <li>A journal block: its transactions, and those up to the end of the next sync.
 * </ul>
 */
@NullMarked
package dev.fxfs.internal.fsck.salvage;

import org.jspecify.annotations.NullMarked;
