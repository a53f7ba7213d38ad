package dev.fxfs.internal.store.format;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Recognizes what other tools write at a device's start. Their mkfs may leave our second superblock
 * intact, and restoring the first from it would destroy the new file system.
 */
final class ForeignFormats {
  /** Reaches past the furthest signature. */
  static final int HEAD_BYTES = 68 * 1024;

  private record Signature(String name, int offsetBytes, String bytes) {}

  private static final List<Signature> SIGNATURES =
      List.of(
          new Signature("an ext2, ext3 or ext4 file system", 0x438, "\123\357"),
          new Signature("an XFS file system", 0, "XFSB"),
          new Signature("a btrfs file system", 0x10040, "_BHRfS_M"),
          new Signature("an F2FS file system", 0x400, "\020\040\365\362"),
          new Signature("a SquashFS file system", 0, "hsqs"),
          new Signature("an ISO 9660 file system", 0x8001, "CD001"),
          new Signature("a LUKS volume", 0, "LUKS\272\276"),
          new Signature("an LVM volume", 0x200, "LABELONE"),
          new Signature("swap space", 0xff6, "SWAPSPACE2"),
          new Signature("a partition table or a FAT or NTFS file system", 0x1fe, "\125\252"));

  private ForeignFormats() {}

  /** What {@code head} is the start of, or null if that is not known. */
  static @Nullable String identify(byte[] head) {
    for (Signature signature : SIGNATURES) {
      byte[] expected = signature.bytes.getBytes(StandardCharsets.ISO_8859_1);
      int from = signature.offsetBytes;
      if (Arrays.equals(head, from, from + expected.length, expected, 0, expected.length)) {
        return signature.name;
      }
    }
    return null;
  }
}
