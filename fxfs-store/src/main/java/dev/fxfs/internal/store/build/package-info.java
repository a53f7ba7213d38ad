/**
 * Writes trees straight into layer files, with no running engine: for a new image, and for a
 * repair.
 *
 * <p>An {@link dev.fxfs.internal.store.build.ImageBuilder} hands out blocks in rising order and
 * frees none, so an image has no gaps. Its threads only compress, and their results are placed in
 * the order of the input, so neither their number nor their timing shows in the image.
 *
 * <p>For speed, {@code mkfs --from} also builds its image here if it has a directory and no size,
 * unless the records outgrow half the heap. An archive is first sorted by way of a temporary
 * volume.
 */
@NullMarked
package dev.fxfs.internal.store.build;

import org.jspecify.annotations.NullMarked;
