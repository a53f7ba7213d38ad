package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.store.format.Limit;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * The projects of one state of the model. Membership is worked out from the tree, and is kept only
 * for what is open. A node is known by its time of birth, which rises as inode numbers do.
 */
final class ProjectModel {
  private static final Comparator<Timestamp> OLDEST_FIRST =
      Comparator.comparingLong(Timestamp::seconds).thenComparingInt(Timestamp::nanos);

  private final Model model;

  /** By top directory. */
  private final Map<Timestamp, Limit> limits = new HashMap<>();

  /** What each open node was in when it last had a name, or when it was made without one. */
  private final Map<Timestamp, Optional<Timestamp>> lastProjects = new HashMap<>();

  ProjectModel(Model model) {
    this.model = model;
  }

  /** Takes over the projects of a state with the same tree. */
  void copyFrom(ProjectModel other) {
    limits.clear();
    limits.putAll(other.limits);
    lastProjects.clear();
    other.model.starts.values().forEach(node -> lastProjects.put(node.birthTime, other.of(node)));
  }

  void setLimit(Node directory, Limit limit) {
    if (limit.isUnlimited()) {
      limits.remove(directory.birthTime);
    } else {
      limits.put(directory.birthTime, limit);
    }
  }

  void madeWithoutName(Node file, Node directory) {
    lastProjects.put(file.birthTime, of(directory));
  }

  /** Whether a link, or else a rename, may give the node a name in this directory. */
  boolean admits(Node directory, Node node, boolean isLink) {
    List<Optional<Timestamp>> places = projectsOfNames(node);
    if (places.contains(of(directory))) {
      return true;
    }
    return node.isDirectory()
        ? node.entries.isEmpty() || limits.containsKey(node.birthTime)
        : places.size() == (isLink ? 0 : 1);
  }

  /** As {@link Client} finds it in the volume. */
  Listing.Project describe(Node node) {
    Timestamp top = of(node).orElse(null);
    if (top == null) {
      return Listing.Project.NONE;
    }
    return hasDirectory(model.starts.get(""), top)
        ? new Listing.Project(top.toString(), limits.getOrDefault(top, Limit.UNLIMITED))
        : Listing.Project.REMOVED;
  }

  /** The top directory of the node's project. */
  private Optional<Timestamp> of(Node node) {
    if (node.isDirectory() && limits.containsKey(node.birthTime)) {
      return Optional.of(node.birthTime);
    }
    if (node == model.starts.get("") || (limits.isEmpty() && !model.starts.containsValue(node))) {
      return Optional.empty();
    }
    List<Optional<Timestamp>> places = projectsOfNames(node);
    return places.isEmpty()
        ? lastProjects.get(node.birthTime)
        : places.stream().flatMap(Optional::stream).max(OLDEST_FIRST);
  }

  private List<Optional<Timestamp>> projectsOfNames(Node node) {
    List<Optional<Timestamp>> places = new ArrayList<>();
    collect(model.starts.get(""), Optional.empty(), node, places);
    return places;
  }

  private void collect(
      Node directory, Optional<Timestamp> above, Node wanted, List<Optional<Timestamp>> places) {
    Optional<Timestamp> project =
        limits.containsKey(directory.birthTime) ? Optional.of(directory.birthTime) : above;
    for (Node child : directory.entries.values()) {
      if (child == wanted) {
        places.add(project);
      }
      if (child.isDirectory()) {
        collect(child, project, wanted, places);
      }
    }
  }

  private static boolean hasDirectory(Node below, Timestamp birthTime) {
    return below.birthTime.equals(birthTime)
        || below.entries.values().stream().anyMatch(child -> hasDirectory(child, birthTime));
  }
}
