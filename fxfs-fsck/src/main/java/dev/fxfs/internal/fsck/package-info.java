/**
 * Checks and repairs a file system, trusting none of the engine's counters.
 *
 * <p>Check and repair share one set of rules. The checkers report each defect and correct it in a
 * {@code CorrectedTree}, which is kept off the device. A repair is a check that then writes those
 * trees out. With two sets of rules, a repair could leave what the next check rejects.
 *
 * <p>Heap use does not grow with the number of files. References between records go into a {@code
 * SpillableTable}, which is sorted, on disk if need be, and joined in order.
 *
 * <p>Add a new kind of record to {@code ObjectChecker} if it is part of an object, to {@code
 * VolumeChecker} if it is about a whole volume, and to {@code VolumeCatalog} and {@code Repair} if
 * it is in the root store. Until then it is a bad record, and a repair drops it.
 */
@NullMarked
package dev.fxfs.internal.fsck;

import org.jspecify.annotations.NullMarked;
