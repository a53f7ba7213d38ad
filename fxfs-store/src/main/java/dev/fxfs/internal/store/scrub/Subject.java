package dev.fxfs.internal.store.scrub;

import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Bucket;
import dev.fxfs.internal.store.directory.Directories;
import dev.fxfs.internal.store.directory.PathFinder;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.volume.Volume;
import org.jspecify.annotations.Nullable;

/**
 * One tree of files: a volume's own, or that of one of its buckets.
 *
 * @param label the volume or snapshot, as reports name it
 */
record Subject(Volume volume, String label, StoredTree tree, Directories directories) {
  static Subject of(Volume volume, String label) {
    return new Subject(volume, label, volume.tree(), volume.directories());
  }

  Subject of(Bucket bucket) {
    return new Subject(volume, label, bucket.tree(), bucket.directories());
  }

  byte @Nullable [] pathOf(long objectId) {
    return shown(PathFinder.pathOf(tree, volume.secrecy(), objectId));
  }

  /** A path in the tree, as a report gives it. */
  byte @Nullable [] shown(byte @Nullable [] path) {
    return tree.isBucket() ? BlobKey.describe(path) : path;
  }

  /** For an object whose path cannot be told. */
  String describe(long objectId) {
    return tree.isBucket()
        ? "object " + objectId + " of " + StoredTree.nameOf(tree.id())
        : "inode " + objectId;
  }
}
