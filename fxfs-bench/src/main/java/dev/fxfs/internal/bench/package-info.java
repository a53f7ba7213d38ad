/**
 * {@code fxfs bench}: runs workloads on fresh file systems, and measures what reaches the device.
 *
 * <p>Nothing here takes a device from the user. All that is formatted is an image that {@link
 * dev.fxfs.internal.bench.Scratch} has named in a new folder, and a signal unwinds the running
 * thread, so that mounts, loop devices and files go in the reverse order of their making. Only
 * child processes enter a mount that this process serves: a thread of its own could wait on it for
 * ever.
 */
@NullMarked
package dev.fxfs.internal.bench;

import org.jspecify.annotations.NullMarked;
