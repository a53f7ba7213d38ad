/**
 * Formats, opens, scrubs and closes a file system.
 *
 * <p>A writable open flushes the device before it reads anything, because a killed process leaves
 * writes in the host's cache that a later power cut could still undo. A read-only open builds
 * nothing that can write.
 *
 * <p>A scrub verifies a block only while its file is locked, since it could otherwise have been
 * reused. It keeps a layer open only while reading it, since a compaction may need the space.
 */
@NullMarked
package dev.fxfs.internal.store.engine;

import org.jspecify.annotations.NullMarked;
