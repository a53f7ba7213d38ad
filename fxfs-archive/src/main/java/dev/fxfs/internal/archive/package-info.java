/**
 * Copies trees between a {@link dev.fxfs.internal.posix.Vfs}, the host's directories and tar
 * archives, and finds, lists and removes a volume's files by path.
 *
 * <p>Each of the three is a {@link dev.fxfs.internal.archive.TreeSource} and a {@link
 * dev.fxfs.internal.archive.TreeSink}. A {@code TreeSender} encodes a source as bytes and a {@code
 * TreeReceiver} feeds them to a sink, so the two may be in different processes.
 *
 * <ol>
 *   <li>A file gets its name last, when its contents and attributes are complete. Otherwise a crash
 *       or a full disk leaves half a file, which the next run takes for unchanged.
 *   <li>An entry's path is made of names, never dot-dot, and a sink follows symlinks only within
 *       its destination, if at all. So nothing lands outside it.
 *   <li>Only the last frame ends a tree, and files that the source lacks are deleted only if that
 *       frame says that the tree was complete. An interrupted source must not be taken for a
 *       smaller tree.
 *   <li>A volume is reached through its {@code Vfs} alone, so any back end works.
 * </ol>
 */
@NullMarked
package dev.fxfs.internal.archive;

import org.jspecify.annotations.NullMarked;
