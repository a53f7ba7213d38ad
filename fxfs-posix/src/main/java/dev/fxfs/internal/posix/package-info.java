/**
 * The POSIX rules, written once over {@link dev.fxfs.internal.posix.backend.Backend} and offered to
 * every client as {@link dev.fxfs.internal.posix.Vfs}.
 *
 * <p>Each change to the name space is one transaction, after which these hold:
 *
 * <ol>
 *   <li>A file's link count is its number of names. A directory has one name; its link count is 2
 *       plus its subdirectories, and its size is its number of entries. A wrong count deletes a
 *       file that is in use, or keeps one for ever.
 *   <li>An inode without links is an orphan. It stays usable while it is referenced. An orphaned
 *       directory accepts no entries, and an orphan that gets a name stops being an orphan.
 *       Otherwise its deletion would leave dangling entries.
 *   <li>Every linked directory reaches the root through its parents. A loop would cut a subtree
 *       off.
 *   <li>An access ACL agrees with its inode's mode. Otherwise the ACL would still grant what a
 *       chmod has removed.
 * </ol>
 *
 * <p>The client checks permissions, including the sticky bit, and decides whether a write drops
 * set-uid and set-gid, since both depend on the caller's credentials. On a mount the kernel does
 * this. Reading never writes; a client that keeps access times calls {@code noteAccess}. A client
 * that is given paths resolves them with {@link dev.fxfs.internal.posix.PathWalker}.
 */
@NullMarked
package dev.fxfs.internal.posix;

import org.jspecify.annotations.NullMarked;
