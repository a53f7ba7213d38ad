package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.List;
import java.util.Set;

/** What {@code stat} shows, less what is the file system's own choice: the id and the blocks. */
public record Attributes(
    FileType type,
    int permissions,
    int uid,
    int gid,
    int links,
    long sizeBytes,
    long device,
    Set<InodeFlag> flags,
    List<Timestamp> times) {
  static Attributes of(Inode inode) {
    return new Attributes(
        inode.type(),
        inode.permissions(),
        inode.uid(),
        inode.gid(),
        inode.links(),
        inode.sizeBytes(),
        inode.device(),
        inode.flags(),
        List.of(inode.birthTime(), inode.accessTime(), inode.modifyTime(), inode.changeTime()));
  }

  static Attributes of(Node node, int links) {
    long sizeBytes = node.isDirectory() ? node.entries.size() : node.content.sizeBytes();
    return new Attributes(
        node.type,
        node.permissions,
        node.uid,
        node.gid,
        links,
        sizeBytes,
        node.device,
        Set.copyOf(node.flags),
        List.of(node.birthTime, node.accessTime, node.modifyTime, node.changeTime));
  }
}
