/**
 * Installs new trees on an idle device, for fsck.
 *
 * <p>Nothing that the present state needs is written to. New layers, a new root store and a new
 * journal go into blocks that the caller knows to be free, and are flushed; only then do the
 * superblocks change, one after the other. Correcting records in place would leave, after a power
 * cut, a state that is neither the damaged one nor the repaired one, with the evidence gone.
 */
@NullMarked
package dev.fxfs.internal.fsck.rebuild;

import org.jspecify.annotations.NullMarked;
