/**
 * A model of a flash drive, which turns a host's writes into NAND writes and erases.
 *
 * <p>It knows nothing of file systems, and nothing it gives is a measurement: whoever shows its
 * figures labels them as modelled.
 */
@NullMarked
package dev.fxfs.internal.bench.flash;

import org.jspecify.annotations.NullMarked;
