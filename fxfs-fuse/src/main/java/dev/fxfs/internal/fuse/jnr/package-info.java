/**
 * Serves a {@link dev.fxfs.internal.posix.Vfs} through jnr-fuse and the path API of libfuse 2.
 *
 * <p>jnr-fuse supplies the library and the layout of its structures. Its callbacks are not used:
 * they decode names as text, which merges names that differ, and they report an exception as
 * success. Every callback here takes bytes and passes through {@link
 * dev.fxfs.internal.fuse.jnr.CallbackRunner}.
 *
 * <p>A handle is an inode's id and holds one reference to it, so an open file outlives its name.
 * libfuse would otherwise rename such a file out of the way, which would split an atomic
 * replacement into two steps. libfuse keeps a path from being renamed or removed while a callback
 * works on it.
 *
 * <p>The kernel treats each hard link as a separate file, so it must not cache attributes.
 */
@NullMarked
package dev.fxfs.internal.fuse.jnr;

import org.jspecify.annotations.NullMarked;
