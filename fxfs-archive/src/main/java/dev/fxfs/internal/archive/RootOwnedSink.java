package dev.fxfs.internal.archive;

import dev.fxfs.internal.posix.backend.Inode;
import java.nio.ByteBuffer;

/** Passes a tree on with root as the owner and the group of everything. */
public record RootOwnedSink(TreeSink next) implements TreeSink {
  @Override
  public boolean add(TreeEntry entry) {
    Inode own = entry.inode();
    Inode inode =
        TreeEntry.attributes(
            own.type(),
            own.permissions(),
            /* uid= */ 0,
            /* gid= */ 0,
            own.links(),
            own.sizeBytes(),
            own.device(),
            own.accessTime(),
            own.modifyTime());
    return next.add(
        new TreeEntry(entry.path(), inode, entry.target(), entry.hardLinkTo(), entry.xattrs()));
  }

  @Override
  public boolean wantsAll() {
    return next.wantsAll();
  }

  @Override
  public void open(DataMap map) {
    next.open(map);
  }

  @Override
  public void write(long offsetBytes, ByteBuffer data) {
    next.write(offsetBytes, data);
  }

  @Override
  public void end() {
    next.end();
  }

  @Override
  public void abandon() {
    next.abandon();
  }

  @Override
  public void finish(boolean complete) {
    next.finish(complete);
  }

  @Override
  public void close() {
    next.close();
  }
}
