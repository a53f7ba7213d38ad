/**
 * Copies a volume with its snapshots into another file system, directly or through a stream.
 *
 * <p>A <em>transfer</em> brings one snapshot. The destination takes it whole or not at all, and
 * never gives up a snapshot or a change of its own for it. Snapshots are matched by their identity,
 * since a name can be used again for other contents. A stream is untrusted: it may make a volume
 * inconsistent, but cannot reach blocks outside that volume or harm its earlier snapshots.
 */
@NullMarked
package dev.fxfs.internal.backup;

import org.jspecify.annotations.NullMarked;
