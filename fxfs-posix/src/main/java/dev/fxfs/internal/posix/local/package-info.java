/**
 * The back end for a volume on a local device. It is the only package of this module that uses the
 * store.
 *
 * <p>An inode that loses its last name enters the graveyard in the same transaction, and is deleted
 * when its last reference goes. References live in memory only, so a crash drops them all, and the
 * next mount finds the inode in the graveyard.
 */
@NullMarked
package dev.fxfs.internal.posix.local;

import org.jspecify.annotations.NullMarked;
