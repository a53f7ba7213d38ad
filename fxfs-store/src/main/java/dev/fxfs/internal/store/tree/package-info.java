/**
 * The LSM trees of one file system, and how they are read. Their layer files are objects of the
 * parent store.
 *
 * <p>A tree is opened from its manifest as replay left it, and then given the journal's mutations
 * that its layers lack. Parents are opened before their children. No earlier manifest is ever read,
 * so the layers that a replayed compaction replaced need not exist.
 */
@NullMarked
package dev.fxfs.internal.store.tree;

import org.jspecify.annotations.NullMarked;
