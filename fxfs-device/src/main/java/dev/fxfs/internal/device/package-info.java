/**
 * The lowest layer: the block device, bounds-checked binary encoding, checksums and the one
 * exception type.
 *
 * <p>A write is durable only after the next {@link dev.fxfs.internal.device.BlockDevice#flush}.
 * Until then a power cut may keep any of its sectors and lose the others, in any order, so code
 * that assumes more loses data. Bytes read from a device are untrusted: they pass a checksum first
 * and are then parsed with {@link dev.fxfs.internal.device.ByteReader}, which checks every length.
 */
@NullMarked
package dev.fxfs.internal.device;

import org.jspecify.annotations.NullMarked;
