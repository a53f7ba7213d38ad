package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.store.format.QuotaScope;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;

/** One state of the file system. An operation changes a copy, and then nothing changes it again. */
public final class Model {
  private static final long FIRST_SECOND = 1_800_000_000L;

  /** The root, under the empty name, and what each handle holds open. */
  final SortedMap<String, Node> starts = new TreeMap<>();

  /** As {@link Fixture#facts} should give them. */
  final Map<String, Object> facts = new TreeMap<>();

  /** By key. */
  final Map<String, BlobOperations.Blob> blobs = new TreeMap<>();

  /** Oldest first. */
  final Map<String, Model> snapshots = new LinkedHashMap<>();

  /** Those of the fork and of the {@link BackupOperations#COPY}, oldest first. */
  final Map<String, Model> forkSnapshots = new LinkedHashMap<>();

  final Map<String, Model> copies = new LinkedHashMap<>();

  /** In a snapshot, the facts that a rollback brings back with the files. */
  final Map<String, Object> frozenQuotas = new TreeMap<>();

  /** What a crash may leave half done of the operation that led to this state. */
  final List<Tear> tears = new ArrayList<>();

  final ProjectModel projects = new ProjectModel(this);

  /** What the fork holds, or null if there is none. */
  Model fork;

  private final long ticks;
  private volatile Model withoutHandles;
  private volatile Listing listing;

  private Model(long ticks) {
    this.ticks = ticks;
  }

  /** The model of a real directory that is empty. */
  static Model of(Inode directory, Map<String, Object> facts) {
    Node root = new Node(FileType.DIRECTORY, directory.birthTime());
    root.permissions = directory.permissions();
    root.uid = directory.uid();
    root.gid = directory.gid();
    Model model = new Model(0);
    model.starts.put("", root);
    model.facts.putAll(facts);
    return model;
  }

  /** What a crash leaves of this state: no file is open. */
  public Model withoutHandles() {
    if (starts.size() == 1) {
      return this;
    }
    if (withoutHandles == null) {
      Model closed = new Model(ticks);
      closed.starts.put("", starts.get(""));
      closed.facts.putAll(facts);
      closed.blobs.putAll(blobs);
      closed.takeFrozenStatesOf(this);
      closed.projects.copyFrom(projects);
      withoutHandles = closed;
    }
    return withoutHandles;
  }

  public Listing listing() {
    if (listing == null) {
      Listing made = new Listing(new TreeMap<>(), facts, BlobOperations.listing(blobs));
      Map<Node, Listing.Line> seen = new HashMap<>();
      starts.forEach((path, node) -> list(path, node, seen, made));
      listing = made;
    }
    return listing;
  }

  /** A copy, one tick later, for the next operation to change. */
  Model next() {
    return copy(ticks + 1);
  }

  Model copy() {
    return copy(ticks);
  }

  /** What a snapshot holds of this state: the files that have a name. */
  Model frozen() {
    Model frozen = new Model(ticks);
    frozen.blobs.putAll(blobs);
    frozen.starts.put("", starts.get("").copy(new HashMap<>()));
    frozen.projects.copyFrom(projects);
    for (QuotaScope owner : QuotaOperations.OWNERS) {
      frozen.frozenQuotas.put(owner.toString(), facts.get(owner.toString()));
    }
    return frozen;
  }

  /** Replaces the files, blobs and quotas by those of a {@link #frozen} state. */
  void become(Model frozen) {
    facts.putAll(frozen.frozenQuotas);
    blobs.clear();
    blobs.putAll(frozen.blobs);
    starts.clear();
    starts.putAll(frozen.copy().starts);
    projects.copyFrom(frozen.projects);
  }

  private void takeFrozenStatesOf(Model other) {
    snapshots.putAll(other.snapshots);
    forkSnapshots.putAll(other.forkSnapshots);
    copies.putAll(other.copies);
    fork = other.fork;
  }

  private Model copy(long newTicks) {
    Model next = new Model(newTicks);
    next.facts.putAll(facts);
    next.blobs.putAll(blobs);
    next.takeFrozenStatesOf(this);
    next.projects.copyFrom(projects);
    Map<Node, Node> copies = new HashMap<>();
    starts.forEach((path, node) -> next.starts.put(path, node.copy(copies)));
    return next;
  }

  Timestamp now() {
    return new Timestamp(FIRST_SECOND + ticks, (int) (ticks * 7_654_321 % 1_000_000_000));
  }

  Node find(String path) {
    Node node = Place.isStart(path) ? starts.get(path) : child(Place.of(path));
    require(node != null, ErrorCode.NOT_FOUND);
    return node;
  }

  Node directory(String path) {
    Node node = find(path);
    require(node.isDirectory(), ErrorCode.NOT_DIRECTORY);
    return node;
  }

  /** A directory that has not been removed, and so may gain entries. */
  Node linkedDirectory(String path) {
    Node node = directory(path);
    require(links(node) > 0, ErrorCode.NOT_FOUND);
    return node;
  }

  Node regularFile(String path) {
    Node node = find(path);
    require(!node.isDirectory(), ErrorCode.IS_DIRECTORY);
    require(node.type == FileType.REGULAR, ErrorCode.INVALID);
    return node;
  }

  int links(Node node) {
    Node root = starts.get("");
    if (!node.isDirectory()) {
      return root.namesOf(node);
    }
    long subdirectories = node.entries.values().stream().filter(Node::isDirectory).count();
    return root.isOrHolds(node) ? 2 + (int) subdirectories : 0;
  }

  Attributes attributes(Node node) {
    return Attributes.of(node, links(node));
  }

  static void require(boolean condition, ErrorCode otherwise) {
    if (!condition) {
      throw new FxfsException(otherwise, "refused");
    }
  }

  private Node child(Place place) {
    return directory(place.directory()).entries.get(place.last());
  }

  private void list(String path, Node node, Map<Node, Listing.Line> seen, Listing into) {
    into.lines()
        .put(
            path,
            seen.computeIfAbsent(
                node,
                first ->
                    new Listing.Line(
                        path, attributes(node), node.xattrs, projects.describe(node))));
    node.entries.forEach((name, child) -> list(path + "/" + name, child, seen, into));
  }
}
