/**
 * The narrow interface that the POSIX rules are written over, with its value types. A back end
 * stores inodes, entries, extended attributes and data, and knows nothing of what rename or rmdir
 * mean.
 *
 * <p>Every access is a transaction that is atomic and that the back end may run again, so its work
 * has no effect outside the transaction: a counter raised or a buffer consumed there would be
 * raised or consumed twice. A directory's entries are covered by the lock on the directory, and a
 * file's data and attributes by the lock on the file. No type of a particular back end appears
 * here, or the rules would have to be written once for each.
 */
@NullMarked
package dev.fxfs.internal.posix.backend;

import org.jspecify.annotations.NullMarked;
