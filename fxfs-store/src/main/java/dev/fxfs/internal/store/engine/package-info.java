/**
 * Formats, opens, scrubs and closes a file system.
 *
 * <p>A writable open flushes the device before it reads anything, because a killed process leaves
 * writes in the host's cache that a later power cut could still undo. A read-only open builds
 * nothing that can write.
 *
 * <p>A scrub verifies a block only while its file is locked, since it could otherwise have been
 * reused. It keeps a layer open only while reading it, since a compaction may need the space.
 *
 * <p>An open reads the superblocks, replays the journal and opens the trees. A writable one then
 * resumes the journal, voids what was dropped, writes a checkpoint if there was a crash, and starts
 * the background threads. Before it writes anything, it has checked the versions of the journal,
 * the key slots, and the layers of the volumes and their buckets. Opening each bucket also tells
 * its share of the reserve and finds its graveyard. Other buckets and snapshots are checked when
 * they are opened; fsck checks them all first.
 *
 * <p>An unmount that did not wait for the server may be followed by a copy of the image. The server
 * then frees and overwrites nothing that the old superblock needs.
 */
@NullMarked
package dev.fxfs.internal.store.engine;

import org.jspecify.annotations.NullMarked;
