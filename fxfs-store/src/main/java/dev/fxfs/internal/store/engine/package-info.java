/**
 * Formats, opens, scrubs and closes a file system.
 *
 * <p>A writable open flushes the device before it reads anything, because a killed process leaves
 * writes in the host's cache that a later power cut could still take back. A read-only open builds
 * nothing that can write.
 *
 * <p>A scrub judges a block only while its file is locked, since it could otherwise have been
 * reused. It pins no layer for longer than it takes to read, since a compaction may need the space.
 */
@NullMarked
package dev.fxfs.internal.store.engine;

import org.jspecify.annotations.NullMarked;
