package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.volume.Bucket;
import dev.fxfs.internal.store.volume.Volume;
import org.jspecify.annotations.Nullable;

/**
 * One tree of files: a volume's own, or that of one of its buckets.
 *
 * @param label the volume or snapshot, as reports name it
 */
record ScrubSubject(Volume volume, String label, StoredTree tree, Directories directories) {
  static ScrubSubject of(Volume volume, String label) {
    return new ScrubSubject(volume, label, volume.tree(), volume.directories());
  }

  ScrubSubject of(Bucket bucket) {
    return new ScrubSubject(volume, label, bucket.tree(), bucket.directories());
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
