package dev.fxfs.internal.nio;

import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.backend.Inode;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.GroupPrincipal;
import java.nio.file.attribute.UserPrincipal;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/** Attributes by names such as {@code posix:permissions,size}. */
final class NamedAttributes {
  static final Set<String> VIEWS = Set.of("basic", "owner", "posix", "unix", "user");

  private final FxfsPath path;
  private final boolean follow;
  private final String view;
  private final String names;

  NamedAttributes(FxfsPath path, String viewAndNames, boolean follow) {
    this.path = path;
    this.follow = follow;
    int colon = viewAndNames.indexOf(':');
    view = colon < 0 ? "basic" : viewAndNames.substring(0, colon);
    names = viewAndNames.substring(colon + 1);
    if (!VIEWS.contains(view)) {
      throw new UnsupportedOperationException(
          "there is no view '"
              + view
              + "', since an image stores the attributes of Linux: "
              + new TreeSet<>(VIEWS));
    }
  }

  Map<String, Object> read() throws IOException {
    List<String> wanted = List.of(names.split(",", -1));
    Map<String, Object> values = new HashMap<>();
    if (view.equals("user")) {
      UserXattrView user = new UserXattrView(path, follow);
      for (String name : wanted.contains("*") ? user.list() : wanted) {
        values.put(name, user.get(name));
      }
      return values;
    }
    addAll(new PosixView(view, path, follow).readAttributes(), values);
    for (String name : wanted) {
      if (!name.equals("*") && !values.containsKey(name)) {
        throw unknown(name);
      }
    }
    if (!wanted.contains("*")) {
      values.keySet().retainAll(wanted);
    }
    return values;
  }

  private void addAll(InodeAttributes attributes, Map<String, Object> values) {
    if (!view.equals("basic")) {
      values.put("owner", attributes.owner());
    }
    if (view.equals("owner")) {
      return;
    }
    values.put("size", attributes.size());
    values.put("creationTime", attributes.creationTime());
    values.put("lastAccessTime", attributes.lastAccessTime());
    values.put("lastModifiedTime", attributes.lastModifiedTime());
    values.put("fileKey", attributes.fileKey());
    values.put("isDirectory", attributes.isDirectory());
    values.put("isRegularFile", attributes.isRegularFile());
    values.put("isSymbolicLink", attributes.isSymbolicLink());
    values.put("isOther", attributes.isOther());
    if (!view.equals("basic")) {
      values.put("group", attributes.group());
      values.put("permissions", attributes.permissions());
    }
    if (view.equals("unix")) {
      Inode inode = attributes.inode();
      values.put("mode", attributes.mode());
      values.put("ino", inode.id());
      values.put("rdev", inode.device());
      values.put("nlink", inode.links());
      values.put("uid", inode.uid());
      values.put("gid", inode.gid());
      values.put("ctime", InodeAttributes.timeOf(inode.changeTime()));
    }
  }

  void set(Object value) throws IOException {
    if (view.equals("user")) {
      ByteBuffer buffer =
          value instanceof byte[] bytes ? ByteBuffer.wrap(bytes) : (ByteBuffer) value;
      new UserXattrView(path, follow).write(names, buffer);
      return;
    }
    boolean inView =
        switch (names) {
          case "lastModifiedTime", "lastAccessTime", "creationTime" -> !view.equals("owner");
          case "owner" -> !view.equals("basic");
          case "group", "permissions" -> view.equals("posix") || view.equals("unix");
          default -> view.equals("unix");
        };
    if (!inView) {
      throw unknown(names);
    }
    PosixView posix = new PosixView(view, path, follow);
    AttributeChange none = AttributeChange.NONE;
    switch (names) {
      case "lastModifiedTime" -> posix.setTimes((FileTime) value, null, null);
      case "lastAccessTime" -> posix.setTimes(null, (FileTime) value, null);
      case "creationTime" -> posix.setTimes(null, null, (FileTime) value);
      case "owner" -> posix.setOwner((UserPrincipal) value);
      case "group" -> posix.setGroup((GroupPrincipal) value);
      case "permissions" -> posix.set(none.withPermissions(InodeAttributes.modeOf((Set<?>) value)));
      case "mode" -> posix.set(none.withPermissions((Integer) value));
      case "uid" -> posix.set(none.withUid((Integer) value));
      case "gid" -> posix.set(none.withGid((Integer) value));
      default -> throw unknown(names);
    }
  }

  private IllegalArgumentException unknown(String name) {
    return new IllegalArgumentException("'" + view + ":" + name + "' not recognized");
  }
}
