package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An inode as it is stored, and as one transaction changes it. One thread. */
final class KvInode {
  /** Holds any symlink's target, and fits the smallest block. */
  static final int MAX_INLINE_BYTES = BlockLayout.MIN_BLOCK_BYTES;

  /** In the order of their codes. */
  private static final List<FileType> TYPES =
      List.of(
          FileType.REGULAR,
          FileType.DIRECTORY,
          FileType.SYMLINK,
          FileType.FIFO,
          FileType.SOCKET,
          FileType.CHARACTER_DEVICE,
          FileType.BLOCK_DEVICE);

  private static final int OVERWRITE = 1;
  private static final int TRUNCATING = 2;
  private static final int XATTRS = 4;

  /** The inode flags that this format has a bit for. Any other is refused. */
  private static final Set<InodeFlag> STORED_FLAGS = Set.of(InodeFlag.OVERWRITE);

  Inode inode;

  /** Rises with each write, so that a check can tell whether the inode has changed. */
  long revision;

  long blocks;

  /** No block has this index or a higher one. */
  long blockLimit;

  /** Whether a truncation has left blocks past the size, which have yet to be deleted. */
  boolean truncating;

  /** If false, it has no extended attribute. */
  boolean mayHaveXattrs;

  /** The data of a file that has no blocks. The rest of the file reads as zeros. */
  byte[] inline = KvRecords.EMPTY;

  KvInode(Inode inode) {
    this.inode = inode;
  }

  /** An inode that the back end creates itself: the root, lost+found or a rebuilt inode. */
  static KvInode blank(long id, FileType type, int permissions, long parent, Timestamp now) {
    int links = type == FileType.DIRECTORY ? 2 : 1;
    return new KvInode(
        new Inode(
            id, type, permissions, 0, 0, links, 0, 0, 0, parent, now, now, now, now, Set.of()));
  }

  static @Nullable KvInode read(KvRecords records, long id, BlockLayout layout) {
    return records.get(KeyKind.INODE.key(id), in -> decode(id, in, layout));
  }

  static @Nullable KvInode readIfIntact(KvRecords records, long id, BlockLayout layout) {
    return records.getIfIntact(KeyKind.INODE.key(id), in -> decode(id, in, layout));
  }

  /** Null if the row is damaged. */
  static @Nullable KvInode decodeIfIntact(KvEntry row, BlockLayout layout) {
    return ValueChecksum.decodeIfIntact(
        row, in -> decode(KeyKind.INODE.first(row.key()), in, layout));
  }

  static int codeOf(FileType type) {
    return TYPES.indexOf(type);
  }

  static FileType readType(ByteReader in) {
    return TYPES.get(in.count(TYPES.size() - 1));
  }

  static KvInode decode(long id, ByteReader in, BlockLayout layout) {
    int flags = in.count(OVERWRITE | TRUNCATING | XATTRS);
    KvInode node =
        new KvInode(
            new Inode(
                id,
                readType(in),
                in.count(Inode.PERMISSION_BITS),
                in.u32(),
                in.u32(),
                in.count(Integer.MAX_VALUE),
                in.varintUpTo(Long.MAX_VALUE),
                /* allocatedBytes= */ 0,
                in.varint(),
                in.varint(),
                readTime(in),
                readTime(in),
                readTime(in),
                readTime(in),
                (flags & OVERWRITE) != 0 ? Set.of(InodeFlag.OVERWRITE) : Set.of()));
    node.truncating = (flags & TRUNCATING) != 0;
    node.mayHaveXattrs = (flags & XATTRS) != 0;
    node.revision = in.varint();
    node.blockLimit = in.varintUpTo(layout.blocksFor(Long.MAX_VALUE));
    node.blocks = in.varintUpTo(node.blockLimit);
    node.inline = in.raw(in.count(node.blockLimit == 0 ? MAX_INLINE_BYTES : 0));
    node.inode = node.sized(node.inode, node.inode.sizeBytes(), layout);
    return node;
  }

  long id() {
    return inode.id();
  }

  /** Whether every block below the limit exists, so that no scan is needed to find them. */
  boolean isDense() {
    return blocks == blockLimit;
  }

  boolean needsCleanup() {
    return truncating || inode.links() == 0;
  }

  /** The attributes with a new size, and with the space that the data takes. */
  Inode sized(Inode attributes, long sizeBytes, BlockLayout layout) {
    long bytes = blocks * layout.blockBytes() + inline.length;
    if (blockLimit <= layout.blocksFor(sizeBytes)) {
      // A block holds nothing past the end of its file.
      bytes = Math.min(bytes, sizeBytes);
    }
    return attributes.withSize(sizeBytes, bytes + (-bytes & (BlockLayout.MIN_BLOCK_BYTES - 1)));
  }

  void write(KvRecords records) {
    if (!STORED_FLAGS.containsAll(inode.flags())) {
      throw new FxfsException(ErrorCode.UNSUPPORTED, "a flag that shared files cannot have");
    }
    revision++;
    ByteWriter out = new ByteWriter(128 + inline.length);
    out.u8(
        (inode.has(InodeFlag.OVERWRITE) ? OVERWRITE : 0)
            | (truncating ? TRUNCATING : 0)
            | (mayHaveXattrs ? XATTRS : 0));
    out.u8(codeOf(inode.type())).varint(inode.permissions()).u32(inode.uid()).u32(inode.gid());
    out.varint(inode.links()).varint(inode.sizeBytes());
    out.varint(inode.device()).varint(inode.parent());
    for (Timestamp time :
        List.of(inode.accessTime(), inode.modifyTime(), inode.changeTime(), inode.birthTime())) {
      out.signedVarint(time.seconds()).u32(time.nanos());
    }
    out.varint(revision).varint(blockLimit).varint(blocks).sized(inline);
    records.put(KeyKind.INODE.key(id()), out.toArray());
  }

  private static Timestamp readTime(ByteReader in) {
    return new Timestamp(in.signedVarint(), in.u32());
  }
}
