/**
 * Keeps a copy of a volume under one name of a cluster, and builds a file system from it. The copy
 * is a copy-on-write B-tree of the volume's portable records; docs/format.md has the bytes.
 *
 * <ol>
 *   <li>A page is never changed, and each reference to a page holds its checksum. So the head's
 *       checksum covers a whole state, and a missing, stale or swapped page is found when it is
 *       read.
 *   <li>A transfer builds a draft beside the published state. One write of the head publishes it.
 *   <li>Each commit of a sender reads the head and writes it. A sender that has been replaced, or a
 *       commit that arrives late, therefore changes nothing.
 *   <li>Every page belongs to the published state, the draft or a garbage list, or lies past their
 *       ids. A crash leaks none.
 *   <li>A garbage list counts only once its transfer is published, and not while a restore has a
 *       pin. A lost pin can make that restore fail, but not give it wrong data.
 *   <li>A volume notes a state's id before it sends that state. So a volume that does not know the
 *       published id is not the one that sent it, even if it is a copy of that volume.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.replica;

import org.jspecify.annotations.NullMarked;
