/**
 * The benchmark's workloads, written once for a {@code Vfs} and for a mounted directory.
 *
 * <p>A workload depends only on the seed, the device's size and, to fill it, its free space. So
 * file systems that are compared get the same calls with the same bytes.
 */
@NullMarked
package dev.fxfs.internal.bench.workload;

import org.jspecify.annotations.NullMarked;
