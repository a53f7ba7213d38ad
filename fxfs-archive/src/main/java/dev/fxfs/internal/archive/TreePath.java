package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.PathWalker;
import dev.fxfs.internal.posix.backend.Name;
import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.List;

/** The path of an entry, relative to the top of its tree. */
public record TreePath(List<Name> names) {
  static final TreePath TOP = new TreePath(List.of());

  /** As deep as a path of Linux's PATH_MAX can lead. A walk holds one directory for each level. */
  static final int MAX_DEPTH = 2048;

  /** Ignores a leading slash and dots. Throws INVALID or NAME_TOO_LONG. */
  static TreePath parse(byte[] path) {
    List<Name> names = new ArrayList<>();
    for (byte[] component : VolumePath.splitWithoutDots(path)) {
      if (PathWalker.isDotDot(component)) {
        throw new FxfsException(ErrorCode.INVALID, "a path with '..' could leave the destination");
      }
      names.add(Name.of(component));
    }
    return new TreePath(names).withinDepth();
  }

  TreePath withinDepth() {
    if (depth() > MAX_DEPTH) {
      throw new FxfsException(
          ErrorCode.NAME_TOO_LONG, "it lies more than " + MAX_DEPTH + " directories deep");
    }
    return this;
  }

  int depth() {
    return names.size();
  }

  Name last() {
    return names.get(depth() - 1);
  }

  TreePath prefix(int depth) {
    return new TreePath(names.subList(0, depth));
  }

  TreePath parent() {
    return prefix(depth() - 1);
  }

  TreePath child(Name name) {
    List<Name> longer = new ArrayList<>(names);
    longer.add(name);
    return new TreePath(longer);
  }

  /** The names with slashes between them, or a dot for the top. */
  byte[] toBytes() {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    for (Name name : names) {
      if (bytes.size() > 0) {
        bytes.write('/');
      }
      bytes.writeBytes(name.toBytes());
    }
    return names.isEmpty() ? new byte[] {'.'} : bytes.toByteArray();
  }

  /** The path, escaped for a message. */
  @Override
  public String toString() {
    return Printable.of(toBytes());
  }
}
