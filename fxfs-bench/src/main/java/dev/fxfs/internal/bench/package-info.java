/**
 * {@code fxfs bench}: runs workloads on fresh file systems, and measures what reaches the device.
 *
 * <p>Nothing here takes a device from the user. It formats only an image in a new {@link
 * dev.fxfs.internal.bench.BenchDirectory}. A signal makes the running thread throw, so that mounts,
 * loop devices and files are removed in reverse order. Only child processes enter a mount that this
 * process serves, since its own threads could deadlock there.
 */
@NullMarked
package dev.fxfs.internal.bench;

import org.jspecify.annotations.NullMarked;
