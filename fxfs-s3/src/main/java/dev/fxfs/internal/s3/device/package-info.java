/**
 * A block device that is stored in objects, so that a backup in S3 is an ordinary file system.
 * Blocks lie in immutable packs, a table says where, and the head publishes a state of that table.
 * docs/format.md has the bytes.
 *
 * <ol>
 *   <li>A published state holds exactly the writes and discards before some moment. To the engine
 *       it looks like a kill, so a flush need not reach the server.
 *   <li>A pack's name is never used again, so a reader gets the right bytes or none.
 *   <li>The head is replaced only on the condition that it is the one that the writer started from.
 *   <li>A pack is deleted only after both copies of the head have stopped using it, and while no
 *       reader has a pin.
 *   <li>An object either holds blocks of one of the engine's failure domains, or has a copy.
 *       Otherwise one object could take a layer along with its parity, or all superblocks.
 * </ol>
 *
 * <p>After a publication, the writer also deletes the packs of other writers that it had listed
 * before it stored its own, and that have no entry in the table.
 */
@NullMarked
package dev.fxfs.internal.s3.device;

import org.jspecify.annotations.NullMarked;
