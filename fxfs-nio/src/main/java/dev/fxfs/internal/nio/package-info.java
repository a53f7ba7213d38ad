/**
 * A {@code java.nio.file} provider, as a thin client of {@link dev.fxfs.internal.posix.Vfs}.
 *
 * <ol>
 *   <li>The process has one engine for an image, and one file system for a volume. Otherwise the
 *       references, file locks and watch keys of a file system would miss changes.
 *   <li>Every reference to an inode belongs to a {@code FxfsPathWalker}, a channel or a directory
 *       stream, which forgets it when it closes. A leaked reference would keep a deleted file's
 *       space.
 *   <li>Every call enters a {@code CloseBarrier}, since an engine must not close during a call.
 *   <li>A path's text stands for exactly one string of bytes and the other way round, so that every
 *       listed name can be opened.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.nio;

import org.jspecify.annotations.NullMarked;
