package dev.fxfs.internal.fsck;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fsck.salvage.SalvagedTree;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.PlaintextNames;
import dev.fxfs.internal.store.format.VolumeCipher;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.StoredTree;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * The records that could be read from a tree, with fsck's corrections on top. A check discards the
 * corrections, and a repair writes them to the device.
 */
final class CorrectedTree implements RecordSource {
  private final SalvagedTree tree;
  private final Findings findings;

  /** What findings call the tree, or null for the default volume, where a path says enough. */
  private @Nullable String title;

  private boolean corrected;
  private TreeProperties properties = TreeProperties.SYSTEM;

  /** The buckets of a volume or a snapshot, by number. */
  private final SortedMap<Integer, CorrectedTree> buckets = new TreeMap<>();

  CorrectedTree(SalvagedTree tree, Findings findings) {
    this.tree = tree;
    this.findings = findings;
    title = StoredTree.nameOf(tree.id());
  }

  void identify(@Nullable String newTitle, TreeProperties newProperties) {
    title = newTitle;
    properties = newProperties;
    buckets.forEach(
        (number, bucket) -> bucket.identify("bucket " + number + ofTree(), newProperties));
  }

  /** Adds a bucket, which gets this tree's properties. */
  void addBucket(int number, CorrectedTree bucket) {
    buckets.put(number, bucket);
    bucket.identify("bucket " + number + ofTree(), properties);
  }

  SortedMap<Integer, CorrectedTree> buckets() {
    return buckets;
  }

  /** This tree, and then its buckets. */
  List<CorrectedTree> withBuckets() {
    List<CorrectedTree> all = new ArrayList<>(List.of(this));
    all.addAll(buckets.values());
    return all;
  }

  /** Null unless this is a bucket. */
  @Nullable BucketId bucketId() {
    return BucketId.of(id());
  }

  TreeProperties properties() {
    return properties;
  }

  SalvagedTree source() {
    return tree;
  }

  long id() {
    return tree.id();
  }

  @Override
  public byte @Nullable [] get(byte[] key) {
    return tree.get(key);
  }

  @Override
  public Cursor scan(byte[] from, byte @Nullable [] toExclusive) {
    return tree.scan(from, toExclusive);
  }

  Cursor scanAll() {
    return scan(new byte[0], null);
  }

  /** While a scan is open, only keys that it has passed may be put. */
  void put(byte[] key, byte[] value) {
    tree.put(key, value);
    corrected = true;
  }

  boolean isCorrected() {
    return corrected;
  }

  void put(Key key, byte[] value) {
    put(key.encode(), value);
  }

  void delete(Key key) {
    put(key, Item.tombstone());
  }

  /** The record of an object that is known to have a valid one. */
  ObjectRecord object(long id) {
    return Objects.requireNonNull(this.findObject(id));
  }

  void update(long id, UnaryOperator<ObjectRecord> change) {
    put(new Key.Node(id), change.apply(object(id)).encode());
  }

  /** Reports a defect of the whole tree. */
  void report(Defect defect, String message) {
    findings.add(defect, (title == null ? "the default volume" : title) + " " + message);
  }

  /** Reports a defect of one object. */
  void report(Defect defect, long objectId, String message) {
    String subject =
        (isVolume() && bucketId() == null ? "inode " : "object ") + objectId + ofTree();
    findings.add(defect, subject + " " + message, () -> pathOf(objectId));
  }

  /** Reports a defect of one name. */
  void report(Defect defect, long directoryId, byte[] name, String message) {
    if (properties.encrypted() && !PlaintextNames.matches(name)) {
      report(defect, directoryId, "has an entry that " + message);
      return;
    }
    String text = Printable.of(name);
    if (bucketId() != null) {
      findings.add(defect, "an entry" + ofTree() + " " + message, () -> "blob " + text);
      return;
    }
    findings.add(
        defect,
        "the entry '" + text + "' of inode " + directoryId + ofTree() + " " + message,
        () -> {
          String directory = pathOf(directoryId);
          return directory == null ? null : (directory.equals("/") ? "" : directory) + "/" + text;
        });
  }

  /** Whether the tree holds files, as a volume, a snapshot and a bucket do. */
  boolean isVolume() {
    return id() >= WellKnown.DEFAULT_VOLUME_TREE;
  }

  private @Nullable String pathOf(long objectId) {
    byte[] path = isVolume() ? PathFinder.pathOf(this, secrecy(), objectId) : null;
    byte[] shown = bucketId() == null ? path : BlobKey.describe(path);
    return shown == null ? null : Printable.of(shown);
  }

  private String ofTree() {
    return title == null ? "" : " of " + title;
  }

  /** fsck has no key, so in an encrypted volume it can read only the names that a repair gave. */
  private Encryption secrecy() {
    return properties.encrypted() ? new VolumeCipher() : Encryption.NONE;
  }
}
