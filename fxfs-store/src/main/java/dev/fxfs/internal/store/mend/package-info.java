/**
 * Replaces damaged blocks of file data with those of a copy. It needs no key.
 *
 * <ol>
 *   <li>A checksum never identifies a block: all pages that end in their own CRC have the same one.
 *       A copy's block is taken only with the evidence that a {@code WantedBlock} names.
 *   <li>A block is written in place, which mends every file and snapshot that shares it. Only
 *       damaged blocks are written, so a power cut makes nothing worse.
 *   <li>No lock is held while a copy is asked. The block may be freed and used again meanwhile, so
 *       the file is locked and examined again before the write.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.store.mend;

import org.jspecify.annotations.NullMarked;
