/**
 * The host, which is the process that owns a device: its locks, its engine and its mounts.
 *
 * <p>Two writers on one device destroy it, whatever names they reach it by, so every opener goes
 * through {@link dev.fxfs.internal.tools.host.LockedDevice}. A host ends in one order: its mounts,
 * then its replication, then its engine, then its device. Whoever learns that it has closed can
 * therefore rely on the data being durable and the device being free. A host never touches a path
 * below its own mounts.
 */
@NullMarked
package dev.fxfs.internal.tools.host;

import org.jspecify.annotations.NullMarked;
