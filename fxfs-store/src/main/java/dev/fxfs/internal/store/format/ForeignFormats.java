package dev.fxfs.internal.store.format;

import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Recognizes what other tools write at a device's start. Their mkfs nearly always leaves one of our
 * superblocks intact, and repairing the device from it would destroy the new file system.
 *
 * <p>Garbage must not be taken for a format either, or damage would lock the user out. So each
 * signature fixes at least 32 bits, and a short magic number is matched with the fields around it.
 */
final class ForeignFormats {
  /** Reaches past the furthest signature, and lies within the first slot, where no file can be. */
  static final int HEAD_BYTES = 68 * 1024;

  /** {@code pattern} is a regular expression over bytes, which starts at one of the offsets. */
  private record Signature(String name, Pattern pattern, List<Integer> offsetsBytes) {
    boolean isIn(String head) {
      return offsetsBytes.stream()
          .anyMatch(offset -> pattern.matcher(head).region(offset, head.length()).lookingAt());
    }
  }

  /** The jump, the sector and cluster sizes, the number of tables and the media type. */
  private static final String FAT =
      "[\353\351\140].{10}\0[\2\4\10\20\40\100\200][\1\2\4\10\20\40\100\200]..[\1-\4].{4}[\360\370-\377]";

  /** The zone size, the magic number and the state; in version 3 the block size for the last. */
  private static final String MINIX =
      "\0\0.{4}([\177\217]\23|[hx][$])[\0-\3]\0|..\0\0.{10}ZM..\0[\4\10\20]";

  private static final List<Signature> SIGNATURES =
      List.of(
          // The block size, the magic number and the state.
          at("an ext2, ext3 or ext4 file system", "[\0-\6]\0\0\0.{28}\123\357[\0-\7]\0", 0x418),
          at("an XFS file system", "XFSB\0", 0),
          at("a btrfs file system", "_BHRfS_M", 0x10040),
          at("an F2FS file system", "\20\40\365\362", 0x400),
          at("a bcachefs file system", "\306\205\163\366\146\316\220\251", 0x1018),
          at("a NILFS2 file system", "\2\0\0\0.\0\64\64", 0x400),
          at("a JFS file system", "JFS1", 0x8000),
          at("a ReiserFS file system", "ReIsEr", 0x2034, 0x10000, 0x10034),
          at("a Minix file system", MINIX, 0x40a),
          at("a BFS file system", "\316\372\255\33", 0),
          at("an OCFS2 file system", "OCFSV2", 0x400, 0x800, 0x1000, 0x2000),
          at("a GFS2 file system", "\1\26\31\160\0\0\0\1", 0x10000),
          at("a UFS file system", "\124\31\1\0|\31\1\124\31", 0x255c, 0x1055c),
          // The first name in the list of the first label.
          at("a ZFS pool", "\0\0\0\7version", 0x4014),
          at("an NTFS file system", "NTFS {4}", 3),
          at("a ReFS file system", "ReFS\0", 3),
          at("an exFAT file system", "EXFAT {3}", 3),
          at("a BitLocker volume", "-FVE-FS-", 3),
          at("a FAT file system", FAT, 0),
          at("an HFS or HFS+ file system", "H[+]\0\4|HX\0\5|BD.{12}\0\3", 0x400),
          at("an APFS container", "NXSB", 32),
          at("an EROFS file system", "\342\341\365\340", 0x400),
          at("a SquashFS file system", "hsqs|sqsh", 0),
          at("a cramfs file system", "Compressed ROMFS", 0x10, 0x210),
          at("a romfs file system", "-rom1fs-", 0),
          at("an ISO 9660 file system", "CD001", 0x8001),
          at("a UDF file system", "BEA01", 0x8001),
          at("a UBI or UBIFS image", "UBI#\1|\61\30\20\6", 0),
          at("a JFFS2 image", "\205\31(\3\40|[\1\2]\340).\0\0\0", 0),
          at("a LUKS volume", "LUKS\272\276", 0),
          at("an LVM volume", "LABELONE", 0, 0x200, 0x400, 0x600),
          at("a member of an md RAID", "\374\116[+]\251\1\0\0\0", 0, 0x1000),
          at("a bcache device", "\306\205\163\366\116\32\105\312", 0x1018),
          at("a device-mapper volume", "verity\0\0|integrt\0|dmvdo001|SnAp", 0),
          at("a Stratis pool", "!Stra0tis", 0x204),
          at("a Ceph device", "bluestore block device", 0),
          // At the end of a page of 4 to 64 KiB.
          at("swap space", "SWAPSPACE2|S1SUSPEND", 0xff6, 0x1ff6, 0x3ff6, 0x7ff6, 0xfff6),
          at("a virtual machine's disk", "QFI\373\0|QED\0|KDMV|vhdxfile|conectix", 0),
          at("a virtual machine's disk", "\177\20\332\276", 0x40),
          at("a tar archive", "ustar", 0x101),
          // The mode, the owner and the group, in an old one that has no magic number.
          at("a tar archive", "([0-7 ]{7}\0){3}", 100),
          at("a cpio archive", "07070[127]", 0),
          at("a GPT partition table", "EFI PART", 0x200, 0x1000),
          at("an Apple partition map", "PM\0\0\0\0", 0x200),
          at("a BSD disk label", "WEV\202", 0x40, 0x200),
          at("a Sun disk label", "\140\15\336\356", 0xbc),
          // Four entries, each active or not. It comes last, as other formats have one too.
          at("an MBR partition table", "([\0\200].{15}){4}\125\252", 0x1be));

  private ForeignFormats() {}

  private static Signature at(String name, String pattern, Integer... offsetsBytes) {
    return new Signature(name, Pattern.compile(pattern, Pattern.DOTALL), List.of(offsetsBytes));
  }

  /** What {@code head} is the start of, or null if that is not known. */
  static @Nullable String identify(byte[] head) {
    String bytes = new String(head, StandardCharsets.ISO_8859_1);
    for (Signature signature : SIGNATURES) {
      if (signature.isIn(bytes)) {
        return signature.name;
      }
    }
    return null;
  }
}
