package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.Messages;
import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Parses {@code /proc/self/mountinfo}, whose lines have these fields:
 *
 * <pre>
 * id parent major:minor root mount-point options [tags...] - type source super-options
 * </pre>
 *
 * Spaces, tabs, newlines and backslashes within a field are written as three-digit octal escapes.
 */
final class MountTable {
  private static final int DEVICE_FIELD = 2;
  private static final int ROOT_FIELD = 3;
  private static final int MOUNT_POINT_FIELD = 4;
  private static final int FLAGS_FIELD = 5;
  private static final String OWNER_OPTION = "user_id=";

  private MountTable() {}

  /** The Fxfs mounts, in the table's order. */
  static List<Mounts.Entry> parse(byte[] table) {
    List<Mounts.Entry> entries = new ArrayList<>();
    for (String[] fields : lines(table)) {
      Mounts.Entry entry = toEntry(fields);
      if (entry != null) {
        entries.add(entry);
      }
    }
    return entries;
  }

  /** The mount that is on top at a canonical path, if it is an Fxfs. */
  static Optional<Mounts.Entry> findTopmost(byte[] table, Path mountPoint) {
    Mounts.Entry top = null;
    for (String[] fields : lines(table)) {
      if (CStrings.toPath(unescape(fields[MOUNT_POINT_FIELD])).equals(mountPoint)) {
        top = toEntry(fields);
      }
    }
    return Optional.ofNullable(top);
  }

  /** Where a canonical path lies in the mount that is nearest above it, if that is an Fxfs. */
  static Optional<Mounts.Place> locate(byte[] table, Path path) {
    Mounts.Place place = null;
    int depth = 0;
    for (String[] fields : lines(table)) {
      Path mountPoint = CStrings.toPath(unescape(fields[MOUNT_POINT_FIELD]));
      if (path.startsWith(mountPoint) && mountPoint.getNameCount() >= depth) {
        depth = mountPoint.getNameCount();
        Mounts.Entry entry = toEntry(fields);
        Path root = CStrings.toPath(unescape(fields[ROOT_FIELD]));
        place = entry == null ? null : new Mounts.Place(entry, root, mountPoint.relativize(path));
      }
    }
    return Optional.ofNullable(place);
  }

  /** The Fxfs mounts with their roots and flags. */
  static List<MountPlace> places(byte[] table) {
    List<MountPlace> places = new ArrayList<>();
    for (String[] fields : lines(table)) {
      Mounts.Entry entry = toEntry(fields);
      if (entry != null) {
        Path root = CStrings.toPath(unescape(fields[ROOT_FIELD]));
        List<String> flags =
            Stream.of(fields[FLAGS_FIELD].split(",", -1)).filter(MountFlags::isBit).toList();
        places.add(new MountPlace(entry, root, flags, fields[fields.length - 1].startsWith("ro")));
      }
    }
    return places;
  }

  /** The mount points of any file system below a canonical path, each after those it lies in. */
  static List<Path> mountPointsBelow(byte[] table, Path directory) {
    return lines(table).stream()
        .map(fields -> CStrings.toPath(unescape(fields[MOUNT_POINT_FIELD])))
        .filter(path -> path.startsWith(directory) && !path.equals(directory))
        .sorted()
        .toList();
  }

  private static List<String[]> lines(byte[] table) {
    List<String[]> lines = new ArrayList<>();
    // Latin-1 maps bytes to characters one to one, so paths in any encoding survive.
    for (String line : new String(table, StandardCharsets.ISO_8859_1).split("\n", -1)) {
      String[] fields = line.split(" ", -1);
      if (fields.length > MOUNT_POINT_FIELD && fields[MOUNT_POINT_FIELD].startsWith("/")) {
        lines.add(fields);
      }
    }
    return lines;
  }

  private static Mounts.@Nullable Entry toEntry(String[] fields) {
    int separator = Arrays.asList(fields).indexOf("-");
    if (separator < 0 || separator + 3 >= fields.length) {
      return null;
    }
    String type = fields[separator + 1];
    if (!type.equals(Mounts.TYPE) && !type.equals(Mounts.BLOCK_TYPE)) {
      return null;
    }
    int ownerUid = 0;
    for (String option : fields[separator + 3].split(",", -1)) {
      if (option.startsWith(OWNER_OPTION)) {
        ownerUid = Integer.parseUnsignedInt(option.substring(OWNER_OPTION.length()));
      }
    }
    return new Mounts.Entry(
        CStrings.toPath(unescape(fields[MOUNT_POINT_FIELD])),
        new String(unescape(fields[separator + 2]), Messages.LOCALE_CHARSET),
        ownerUid,
        fields[DEVICE_FIELD]);
  }

  private static byte[] unescape(String field) {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream(field.length());
    int at = 0;
    while (at < field.length()) {
      if (field.charAt(at) == '\\' && at + 4 <= field.length()) {
        bytes.write(Integer.parseInt(field, at + 1, at + 4, 8));
        at += 4;
      } else {
        bytes.write(field.charAt(at++));
      }
    }
    return bytes.toByteArray();
  }
}
