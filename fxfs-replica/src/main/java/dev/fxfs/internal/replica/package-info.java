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
 *
 * <p>The rules below are part of the format, since clients of different releases meet in a cluster.
 *
 * <p>A reader puts an empty pin, and puts it again every 30 seconds. One that cannot write goes on
 * without. It then reads the head, walks the published tree, checks each page's size and checksum,
 * and deletes the pin. No two of its reads need the same snapshot of the cluster. A writer puts its
 * own time into each empty pin, and deletes a pin whose time is ten minutes old.
 *
 * <p>Each transaction of a writer checks that the head's writer and revision are as it left them,
 * and writes the next revision. A transfer has these steps:
 *
 * <ol>
 *   <li>If the head is loose, delete those keys and clear the flag. A draft is abandoned by
 *       dropping it and setting the flag.
 *   <li>Apply the changes in key order to the draft, the published tree or an empty one. Each
 *       replaced page goes on a garbage list, and a full transfer lists all ids below the published
 *       limit. Commits set the flag, except that after each 4 MiB of work one stores the draft.
 *   <li>The last commit makes the state the published one.
 *   <li>While there is no pin, delete the lists below the published limit, in order, with their
 *       pages. Of a damaged list, only the list is deleted; the next full transfer removes its
 *       pages.
 * </ol>
 *
 * <p>An interrupted transfer is finished before a newer state is taken. It is given up only if its
 * snapshot is gone or damaged, or if the cluster is full and the volume has shrunk since.
 *
 * <p>A repair is a transfer that publishes the same state id with a new root. It puts an empty node
 * in place of each lost one, sends that range of keys again, and lists as garbage every page that
 * no node names. A lost root that can be worked out from its children is put back under its id. If
 * the head is damaged, a take-over starts afresh. A replica is never overwritten if its head, its
 * settings or their key is too new.
 *
 * <p>A volume's note is durable before a transfer's first write. The volume is the writer only if
 * its file system, place and token are the head's, and its note has the published state's id.
 * Without that state's snapshot, it sends everything. A take-over notes a new token, writes it to
 * the head, and then notes whatever state was published at that moment. A volume without a note
 * cannot take over a replica for which another volume of its file system has one. A restored volume
 * has a note and a snapshot for the state that it was given, and a token that is not the head's.
 */
@NullMarked
package dev.fxfs.internal.replica;

import org.jspecify.annotations.NullMarked;
