/**
 * Tables and temporary files that keep fsck's heap small, however many files it checks.
 *
 * <p>A failure here is an {@code UncheckedIOException}. The checks treat an {@code FxfsException}
 * as damage on the device, so a full temporary disk could otherwise make a repair drop good
 * records.
 */
@NullMarked
package dev.fxfs.internal.fsck.scratch;

import org.jspecify.annotations.NullMarked;
