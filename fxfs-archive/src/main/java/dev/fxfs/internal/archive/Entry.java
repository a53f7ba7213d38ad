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
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * One name in a tree, with all that it leads to but a file's contents.
 *
 * @param inode of which only what {@link #attributes} takes is carried over
 * @param target a symlink's, and otherwise empty
 * @param sameAs the earlier entry that this one is a hard link to
 */
public record Entry(
    TreePath path,
    Inode inode,
    byte[] target,
    @Nullable TreePath sameAs,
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
        /* overwrite= */ false);
  }

  static Entry link(TreePath path, Inode inode, TreePath sameAs) {
    return new Entry(path, inode, new byte[0], sameAs, new TreeMap<>());
  }

  boolean hasContents() {
    return sameAs == null && inode.type() == FileType.REGULAR;
  }

  /** Whether later entries may be hard links to it. */
  boolean isShared() {
    return sameAs == null && !inode.isDirectory() && inode.links() > 1;
  }

  boolean isDevice() {
    return inode.type() == FileType.CHARACTER_DEVICE || inode.type() == FileType.BLOCK_DEVICE;
  }

  /** About how much of a device it takes. */
  long weightBytes() {
    long data = hasContents() ? Math.min(inode.sizeBytes(), inode.allocatedBytes()) : 0;
    // A small file lies in its record, and records are given room for two copies.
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
    write(sameAs == null ? new byte[0] : sameAs.toBytes(), out);
    for (Map.Entry<XattrName, byte[]> xattr : xattrs.entrySet()) {
      write(xattr.getKey().toBytes(), out);
      write(xattr.getValue(), out);
    }
  }

  /** Takes all that remains. */
  static Entry readFrom(ByteBuffer in) {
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
    byte[] sameAs = read(in);
    SortedMap<XattrName, byte[]> xattrs = new TreeMap<>();
    while (in.hasRemaining()) {
      xattrs.put(XattrName.of(read(in)), read(in));
    }
    return new Entry(
        path, inode, target, sameAs.length == 0 ? null : TreePath.parse(sameAs), xattrs);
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
