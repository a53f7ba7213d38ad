/**
 * The driver that speaks the kernel's FUSE protocol on {@code /dev/fuse}.
 *
 * <ol>
 *   <li>Every request that expects a reply gets one, and a failure never reads as success. An
 *       unanswered request hangs its caller beyond the reach of {@code kill -9}.
 *   <li>The references held in the {@code Vfs} equal the kernel's lookup counts. Unless the back
 *       end is shared, files are never opened or released, so those references alone keep an
 *       unlinked file alive: one too few deletes a file in use, one too many holds its space until
 *       the unmount.
 *   <li>No worker sends a notification that waits in the kernel, since it waits for requests that
 *       workers must serve. {@code NotificationSender} has the rules.
 *   <li>Parsing and dispatch work on plain buffers and make no system call.
 *   <li>The process that serves a mount never touches it. A thread that waits in the kernel for a
 *       page of that mount cannot reach a safepoint, and the workers would wait for it there.
 * </ol>
 *
 * <p>Round trips are the cost, so the kernel keeps every job that it can do alone: checking
 * permissions, file locks, and following an O_SYNC write with an FSYNC. The server applies the
 * umask, which a default ACL overrides, and clears set-uid and set-gid. {@code MountMode} holds all
 * that differs when other mounts share the back end: the server then takes over opens, appends and
 * locks.
 */
@NullMarked
package dev.fxfs.internal.fuse.kernel;

import org.jspecify.annotations.NullMarked;
