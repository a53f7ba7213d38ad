package dev.fxfs.internal.archive;

import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.local.Inodes;
import dev.fxfs.internal.store.build.ImageBuilder;
import dev.fxfs.internal.store.build.NewObject;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Feeds a tree to an {@link ImageBuilder}. The tree comes depth first, with each name once and each
 * directory before its entries, as a directory or a volume gives it and an archive need not.
 */
public final class ImageSink implements TreeSink {
  private final ImageBuilder builder;
  private final UnaryOperator<Inode> times;

  /** From the top down to the current one. */
  private final List<NewObject> directories = new ArrayList<>();

  private final Map<TreePath, NewObject> hardLinkTargets = new HashMap<>();
  private @Nullable TreeEntry current;
  private @Nullable NewObject file;
  private long added;
  private long bytes;
  private long skippedXattrs;
  private long estimatedBytes;

  private ImageSink(ImageBuilder builder, UnaryOperator<Inode> times) {
    this.builder = builder;
    this.times = times;
  }

  /** Keeps the times that an import keeps. */
  public static ImageSink madeAt(ImageBuilder builder, Timestamp now) {
    return new ImageSink(
        builder, inode -> withTimes(inode, inode.accessTime(), inode.modifyTime(), now));
  }

  /** Gives each file one time: that of its modification, in whole seconds, and at most this one. */
  public static ImageSink reproducible(ImageBuilder builder, long latestSeconds) {
    return new ImageSink(
        builder,
        inode -> {
          Timestamp time = new Timestamp(Math.min(inode.modifyTime().seconds(), latestSeconds), 0);
          return withTimes(inode, time, time, time);
        });
  }

  private static Inode withTimes(Inode inode, Timestamp access, Timestamp modify, Timestamp made) {
    return new Inode(
        0,
        inode.type(),
        inode.permissions(),
        inode.uid(),
        inode.gid(),
        inode.links(),
        inode.sizeBytes(),
        inode.sizeBytes(),
        inode.device(),
        /* parent= */ 0,
        access,
        modify,
        made,
        made,
        /* flags= */ Set.of());
  }

  public VolumeSink.Result result() {
    return new VolumeSink.Result(added, 0, 0, 0, bytes, skippedXattrs);
  }

  /** What {@link TreeSource#estimateBytes} gives for the entries so far. */
  public long estimatedBytes() {
    return estimatedBytes;
  }

  @Override
  public boolean add(TreeEntry entry) {
    current = entry;
    estimatedBytes += entry.estimatedBytes();
    if (entry.hardLinkTo() != null) {
      link(entry, Objects.requireNonNull(hardLinkTargets.get(entry.hardLinkTo())));
      return false;
    }
    NewObject object = create(entry);
    if (entry.hasContents()) {
      file = object;
      return true;
    }
    if (entry.target().length > 0) {
      builder.write(object, 0, ByteBuffer.wrap(entry.target()));
    }
    if (entry.path().depth() > 0) {
      link(entry, object);
    }
    if (entry.inode().isDirectory()) {
      directories.subList(entry.path().depth(), directories.size()).clear();
      directories.add(object);
    }
    return false;
  }

  private NewObject create(TreeEntry entry) {
    long sizeBytes = entry.hasContents() ? entry.inode().sizeBytes() : entry.target().length;
    NewObject object =
        builder.create(Inodes.toRecord(times.apply(entry.inode()), null).withSize(sizeBytes));
    entry
        .xattrs()
        .forEach(
            (name, value) -> {
              if (name.isSupported()) {
                builder.addXattr(object, name.toBytes(), value);
              } else {
                skippedXattrs++;
              }
            });
    return object;
  }

  private void link(TreeEntry entry, NewObject object) {
    builder.link(directories.get(entry.path().depth() - 1), entry.path().last().toBytes(), object);
    if (entry.isHardLinkTarget()) {
      hardLinkTargets.put(entry.path(), object);
    }
    added++;
  }

  @Override
  public void open(DataMap map) {
    // A stream's entries do not say how much of a file is holes.
    estimatedBytes -= Objects.requireNonNull(current).inode().sizeBytes() - map.dataBytes();
  }

  @Override
  public void write(long offsetBytes, ByteBuffer data) {
    builder.write(Objects.requireNonNull(file), offsetBytes, data);
  }

  @Override
  public void end() {
    TreeEntry entry = Objects.requireNonNull(current);
    link(entry, Objects.requireNonNull(file));
    bytes += entry.inode().sizeBytes();
  }

  /** The file has no name yet, so the builder leaves it out. */
  @Override
  public void abandon() {}

  @Override
  public void finish(boolean complete) {}

  @Override
  public void close() {}
}
