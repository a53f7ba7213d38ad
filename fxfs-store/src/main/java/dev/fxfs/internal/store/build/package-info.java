/**
 * Writes trees straight into layer files, with no running engine: for a new image, and for a
 * repair.
 *
 * <p>An {@link dev.fxfs.internal.store.build.ImageBuilder} hands out blocks in rising order and
 * frees none, so an image has no gaps. Its threads only compress, and their results are placed in
 * the order of the input, so neither their number nor their timing shows in the image.
 */
@NullMarked
package dev.fxfs.internal.store.build;

import org.jspecify.annotations.NullMarked;
