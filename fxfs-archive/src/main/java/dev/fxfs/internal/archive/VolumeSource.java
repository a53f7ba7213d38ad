package dev.fxfs.internal.archive;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Reads a volume's directory, depth first, or one file under its own name.
 *
 * <p>When rescuing, it reads each file once before returning its entry, since an entry cannot be
 * removed from a tar archive. The readable part of a damaged file gets another name, so that it is
 * not mistaken for a complete file.
 */
public final class VolumeSource implements TreeSource {
  private static final String DAMAGED = ".damaged";
  private static final int BLOCK_BYTES = 4096;

  private record Level(TreePath path, long directory, SortedListing listing) {}

  private record FirstName(TreePath path, boolean damaged) {}

  private record Listed(String displayPath, long directory, Timestamp changeTime) {}

  private final Vfs vfs;
  private final VolumePath top;
  private final Problems problems;
  private final boolean rescues;
  private final Runnable eachStep;
  private final Deque<Level> levels = new ArrayDeque<>();
  private final Map<Long, FirstName> firstNames = new HashMap<>();
  private final List<Listed> listed = new ArrayList<>();
  private final ByteBuffer probe;

  private boolean begun;
  private TreePath path = TreePath.TOP;
  private Inode inode;

  /** Whether there is a reference to the inode that no level has taken over. */
  private boolean held;

  private @Nullable DataMap readable;

  /**
   * @param rescues whether to report damage and continue, in place of failing
   * @param eachStep may throw to stop long work
   */
  public VolumeSource(
      Vfs vfs, VolumePath top, Problems problems, boolean rescues, Runnable eachStep) {
    this.vfs = vfs;
    this.top = top;
    this.problems = problems;
    this.rescues = rescues;
    this.eachStep = eachStep;
    this.inode = top.inode();
    this.probe = ByteBuffer.allocate(rescues ? FrameType.DATA_BYTES : 0);
  }

  @Override
  public @Nullable TreeEntry next() {
    TreeEntry entry = null;
    while (entry == null && (!begun || !levels.isEmpty())) {
      release();
      eachStep.run();
      Name name = begun ? levels.getLast().listing().next() : null;
      try {
        entry = begun ? visit(name) : begin();
      } catch (FxfsException e) {
        skipFile(e);
      }
    }
    if (entry == null) {
      listed.forEach(this::checkUnchanged);
      listed.clear();
    }
    return entry;
  }

  /**
   * Reports a directory that has changed since it was listed. A file that moved from an unread
   * directory into one that had been read would be missing from the copy.
   */
  private void checkUnchanged(Listed directory) {
    eachStep.run();
    try {
      if (!vfs.getAttributes(directory.directory()).changeTime().equals(directory.changeTime())) {
        throw Problems.changed();
      }
    } catch (FxfsException e) {
      problems.report(
          directory.displayPath() + ": " + e.getMessage() + ", so names may be missing");
    }
  }

  private TreeEntry begin() {
    begun = true;
    if (!inode.isDirectory()) {
      path = TreePath.TOP.child(top.name());
    }
    return describe(top.isRoot() ? Vfs.ROOT : top.directory());
  }

  private @Nullable TreeEntry visit(@Nullable Name name) {
    if (name == null) {
      leave();
      return null;
    }
    Level level = levels.getLast();
    path = level.path().child(name);
    Inode found = vfs.lookup(level.directory(), name);
    if (found == null) {
      return null;
    }
    inode = found;
    held = true;
    return describe(level.directory());
  }

  private TreeEntry describe(long directory) {
    FirstName first = firstNames.get(inode.id());
    if (first != null) {
      return TreeEntry.link(
          first.damaged() ? damagedPath(directory, "it is a link to a damaged file") : path,
          inode,
          first.path());
    }
    byte[] target = inode.type() == FileType.SYMLINK ? vfs.readLink(inode.id()) : new byte[0];
    TreePath named = path.withinDepth();
    readable = null;
    if (inode.isDirectory()) {
      if (levels.stream().anyMatch(level -> level.directory() == inode.id())) {
        throw FxfsException.corrupt("it leads back to a directory that holds it");
      }
      String displayPath = displayPath();
      listed.add(new Listed(displayPath, inode.id(), inode.changeTime()));
      levels.add(
          new Level(
              path,
              inode.id(),
              new SortedListing(
                  vfs, inode.id(), e -> reportOrThrow(displayPath + ": some names are lost", e))));
      held = false;
    } else if (rescues && inode.type() == FileType.REGULAR) {
      long lostBytes = findReadable();
      if (lostBytes > 0) {
        named =
            damagedPath(
                directory, lostBytes + " of " + inode.sizeBytes() + " bytes cannot be read");
      }
    }
    TreeEntry entry = new TreeEntry(named, inode, target, null, xattrs());
    if (entry.isHardLinkTarget()) {
      firstNames.put(inode.id(), new FirstName(named, !named.equals(path)));
    }
    return entry;
  }

  private SortedMap<XattrName, byte[]> xattrs() {
    try {
      return VolumeEditor.xattrsOf(vfs, inode.id());
    } catch (FxfsException e) {
      reportOrThrow(displayPath() + ": its extended attributes are lost", e);
      return new TreeMap<>();
    }
  }

  private TreePath damagedPath(long directory, String reason) {
    byte[] name = path.last().toBytes();
    for (int attempt = 0; ; attempt++) {
      // A hash keeps a name unique if it must be shortened or is taken.
      String mark =
          name.length + DAMAGED.length() > Name.MAX_BYTES || attempt > 0
              ? "." + Integer.toHexString(Objects.hash(path, inode.id(), attempt)) + DAMAGED
              : DAMAGED;
      String stem =
          new String(name, 0, Math.min(name.length, Name.MAX_BYTES - mark.length()), ISO_8859_1);
      Name marked = Name.of((stem + mark).getBytes(ISO_8859_1));
      Inode taken = vfs.lookup(directory, marked);
      if (taken == null) {
        problems.report(displayPath() + ": " + reason + "; the rest is in " + marked);
        return path.parent().child(marked);
      }
      vfs.forget(taken.id(), 1);
    }
  }

  /** Returns how many bytes are lost. */
  private long findReadable() {
    DataMap stored;
    try {
      stored = storedRanges();
    } catch (FxfsException e) {
      stored = new DataMap();
      stored.add(0, inode.sizeBytes());
    }
    DataMap good = new DataMap();
    for (int i = 0; i < stored.count(); i++) {
      probe(stored.start(i), stored.end(i), FrameType.DATA_BYTES, good);
    }
    readable = good;
    return stored.dataBytes() - good.dataBytes();
  }

  private void probe(long start, long end, int stepBytes, DataMap good) {
    for (long at = start; at < end; ) {
      eachStep.run();
      int count = (int) Math.min(stepBytes, end - at);
      try {
        vfs.read(inode.id(), at, probe.clear().limit(count));
        good.add(at, at + count);
      } catch (FxfsException e) {
        if (stepBytes > BLOCK_BYTES) {
          probe(at, at + count, BLOCK_BYTES, good);
        }
      }
      at += count;
    }
  }

  private DataMap storedRanges() {
    long id = inode.id();
    return DataMap.of(
        inode.sizeBytes(), (at, forData) -> forData ? vfs.seekData(id, at) : vfs.seekHole(id, at));
  }

  @Override
  public DataMap open() {
    return readable != null ? readable : storedRanges();
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    vfs.read(inode.id(), offsetBytes, into);
    if (into.hasRemaining()) {
      throw Problems.changed();
    }
  }

  @Override
  public void checkUnchanged() {
    Problems.requireSameContents(inode, vfs.getAttributes(inode.id()));
  }

  @Override
  public void skipFile(FxfsException failure) {
    if (held) {
      firstNames.remove(inode.id());
    }
    reportOrThrow(displayPath(), failure);
  }

  private void reportOrThrow(String where, FxfsException failure) {
    if (!rescues) {
      String advice =
          failure.code() == ErrorCode.INVALID
              ? "; a --snapshot holds still"
              : "; --keep-going rescues the rest";
      throw new FxfsException(
          failure.code(), Problems.withPath(where, failure).getMessage() + advice, failure);
    }
    problems.report(where, failure);
  }

  private String displayPath() {
    List<Name> names = new ArrayList<>(top.path().names());
    names.addAll(top.inode().isDirectory() ? path.names() : List.of());
    return names.isEmpty() ? "/" : "/" + new TreePath(names);
  }

  private void release() {
    if (held) {
      vfs.forget(inode.id(), 1);
      held = false;
    }
  }

  private void leave() {
    long directory = levels.removeLast().directory();
    if (!levels.isEmpty()) {
      vfs.forget(directory, 1);
    }
  }

  @Override
  public void close() {
    release();
    while (!levels.isEmpty()) {
      leave();
    }
  }
}
