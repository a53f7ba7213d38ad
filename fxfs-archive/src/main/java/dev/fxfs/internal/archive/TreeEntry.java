package dev.fxfs.internal.archive;

import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * One name in a tree, with everything about its inode except a regular file's contents.
 *
 * @param inode only the fields that {@link #attributes} takes are copied
 * @param target a symlink's target, and otherwise empty
 * @param hardLinkTo the earlier entry that this one is a hard link to
 */
public record TreeEntry(
    TreePath path,
    Inode inode,
    byte[] target,
    @Nullable TreePath hardLinkTo,
    SortedMap<XattrName, byte[]> xattrs) {

  static Inode attributes(
      FileType type,
      int permissions,
      int uid,
      int gid,
      int links,
      long sizeBytes,
      long device,
      Timestamp accessTime,
      Timestamp modifyTime) {
    return new Inode(
        0,
        type,
        permissions & Inode.PERMISSION_BITS,
        uid,
        gid,
        links,
        sizeBytes,
        sizeBytes,
        device,
        0,
        accessTime,
        modifyTime,
        modifyTime,
        modifyTime,
        /* flags= */ Set.of());
  }

  static TreeEntry link(TreePath path, Inode inode, TreePath hardLinkTo) {
    return new TreeEntry(path, inode, new byte[0], hardLinkTo, new TreeMap<>());
  }

  boolean hasContents() {
    return hardLinkTo == null && inode.type() == FileType.REGULAR;
  }

  /** Whether later entries may be hard links to it. */
  boolean isHardLinkTarget() {
    return hardLinkTo == null && !inode.isDirectory() && inode.links() > 1;
  }

  boolean isDevice() {
    return inode.type() == FileType.CHARACTER_DEVICE || inode.type() == FileType.BLOCK_DEVICE;
  }

  /** Estimates the space that the entry takes on a device. */
  long estimatedBytes() {
    long data = hasContents() ? Math.min(inode.sizeBytes(), inode.allocatedBytes()) : 0;
    // A small file is stored inline in its record, and records are given room for two copies.
    long bytes = 1024 + 3L * target.length + (data <= 2048 ? 3 * data : data + 4095);
    for (byte[] value : xattrs.values()) {
      bytes += 3L * (value.length + 64);
    }
    return bytes;
  }

  void writeTo(DataOutputStream out) throws IOException {
    out.writeByte(inode.type().ordinal());
    for (int value : new int[] {inode.permissions(), inode.uid(), inode.gid(), inode.links()}) {
      out.writeInt(value);
    }
    out.writeLong(inode.sizeBytes());
    out.writeLong(inode.device());
    for (Timestamp time : List.of(inode.accessTime(), inode.modifyTime())) {
      out.writeLong(time.seconds());
      out.writeInt(time.nanos());
    }
    write(path.toBytes(), out);
    write(target, out);
    write(hardLinkTo == null ? new byte[0] : hardLinkTo.toBytes(), out);
    for (Map.Entry<XattrName, byte[]> xattr : xattrs.entrySet()) {
      write(xattr.getKey().toBytes(), out);
      write(xattr.getValue(), out);
    }
  }

  /** Consumes the rest of the buffer. */
  static TreeEntry readFrom(ByteBuffer in) {
    Inode inode =
        attributes(
            FileType.values()[in.get()],
            in.getInt(),
            in.getInt(),
            in.getInt(),
            in.getInt(),
            in.getLong(),
            in.getLong(),
            new Timestamp(in.getLong(), in.getInt()),
            new Timestamp(in.getLong(), in.getInt()));
    TreePath path = TreePath.parse(read(in));
    byte[] target = read(in);
    byte[] hardLinkTo = read(in);
    SortedMap<XattrName, byte[]> xattrs = new TreeMap<>();
    while (in.hasRemaining()) {
      xattrs.put(XattrName.of(read(in)), read(in));
    }
    return new TreeEntry(
        path, inode, target, hardLinkTo.length == 0 ? null : TreePath.parse(hardLinkTo), xattrs);
  }

  private static void write(byte[] bytes, DataOutputStream out) throws IOException {
    out.writeInt(bytes.length);
    out.write(bytes);
  }

  private static byte[] read(ByteBuffer in) {
    int length = in.getInt();
    Objects.checkFromIndexSize(0, length, in.remaining());
    byte[] bytes = new byte[length];
    in.get(bytes);
    return bytes;
  }
}
