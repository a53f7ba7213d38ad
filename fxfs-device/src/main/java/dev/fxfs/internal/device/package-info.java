/**
 * The lowest layer: the block device, bounds-checked binary encoding, checksums and the one
 * exception type.
 *
 * <p>A write is durable only after the next {@link dev.fxfs.internal.device.BlockDevice#flush}.
 * Until then a power cut may keep any of its sectors and lose the others, in any order, so code
 * that assumes more loses data. Bytes read from a device are untrusted: they pass a checksum first
 * and are then parsed with {@link dev.fxfs.internal.device.ByteReader}, which checks every length.
 *
 * <p>The owner record is first written once the device is known to be ours, so a file that is
 * refused stays as it was. If a full host has no room for an image's first record, the lock alone
 * guards it, and each write tries again. Of two openers that race through different device nodes,
 * the stored claim lets at most one win. A loop device's opener also locks the image behind it. The
 * record notes a failed flush, so that the next recovery reads with direct I/O and corrects the
 * host's cache.
 */
@NullMarked
package dev.fxfs.internal.device;

import org.jspecify.annotations.NullMarked;
