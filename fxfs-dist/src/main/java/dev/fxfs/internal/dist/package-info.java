/**
 * Generates the packaged files that are derived from the command: manual pages, completion and the
 * notices of its libraries. They are made at each build, since copies would drift. Nothing here is
 * shipped.
 */
@NullMarked
package dev.fxfs.internal.dist;

import org.jspecify.annotations.NullMarked;
