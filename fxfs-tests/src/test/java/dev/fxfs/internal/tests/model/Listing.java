package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.store.format.Limit;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeSet;

/**
 * Every path of a tree with its attributes. Two are equal if the trees are, but for contents.
 *
 * @param facts what belongs to the file system and not to a path, from {@link Fixture#facts}
 */
public record Listing(
    SortedMap<String, Line> lines, Map<String, Object> facts, SortedMap<String, String> blobs) {
  /** The paths of one file have the same {@code firstPath}. */
  public record Line(
      String firstPath, Attributes attributes, Map<String, String> xattrs, Project project) {}

  /** The project that a file is in: when its top directory was made, and its limit. */
  public record Project(String top, Limit limit) {
    static final Project NONE = new Project("none", Limit.UNLIMITED);

    /** Only a file without a name can outlast its project's directory. */
    static final Project REMOVED = new Project("removed", Limit.UNLIMITED);
  }

  /** How many files and directories there are, the root included. */
  public long inodes() {
    return lines.values().stream().map(Line::firstPath).distinct().count();
  }

  /** The lines in which the two differ, for a failure's message. */
  public String differenceFrom(Listing expected) {
    return difference(lines, expected.lines)
        + difference(facts, expected.facts)
        + difference(blobs, expected.blobs);
  }

  private static String difference(Map<String, ?> actual, Map<String, ?> expected) {
    Set<String> keys = new TreeSet<>(actual.keySet());
    keys.addAll(expected.keySet());
    StringBuilder text = new StringBuilder();
    for (String key : keys) {
      if (!Objects.equals(actual.get(key), expected.get(key))) {
        text.append("\n  '" + key + "' is " + actual.get(key));
        text.append("\n    and should be " + expected.get(key));
      }
    }
    return text.toString();
  }
}
