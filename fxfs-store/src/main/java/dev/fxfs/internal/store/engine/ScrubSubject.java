package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeTrees;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Volume;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One open tree of a volume or a snapshot, as a scrub reads it and names its files.
 *
 * @param label the volume or snapshot, as reports name it
 * @param bucket null for the volume's main tree
 */
record ScrubSubject(Volume volume, String label, @Nullable BucketStore bucket)
    implements AutoCloseable {
  /** Runs {@code check} on each tree of the volume that can be opened, the main tree first. */
  static void forEach(
      Volume volume, String label, Consumer<FxfsException> problems, Consumer<ScrubSubject> check) {
    check.accept(new ScrubSubject(volume, label, null));
    List<Integer> numbers = List.of();
    try {
      numbers = volume.buckets().numbers();
    } catch (FxfsException e) {
      problems.accept(e.in("the list of buckets"));
    }
    for (int number : numbers) {
      try (ScrubSubject subject = tryOpen(volume, label, number, problems)) {
        if (subject != null) {
          check.accept(subject);
        }
      }
    }
  }

  /** The same tree in another state of the volume, or null if it cannot be opened. */
  @Nullable ScrubSubject openIn(Volume other) {
    return bucket == null
        ? new ScrubSubject(other, label, null)
        : tryOpen(other, label, bucket.number(), reportedBefore -> {});
  }

  /** The index of its tree among the {@link VolumeTrees}. */
  int part() {
    return bucket == null ? VolumeTrees.MAIN : bucket.number() + 1;
  }

  StoredTree tree() {
    return bucket == null ? volume.tree() : bucket.tree();
  }

  Directories directories() {
    return bucket == null ? volume.directories() : bucket.directories();
  }

  byte @Nullable [] pathOf(long objectId) {
    return shown(PathFinder.pathOf(tree(), volume.encryption(), objectId));
  }

  /** A path in the tree, as a report gives it. */
  byte @Nullable [] shown(byte @Nullable [] path) {
    return bucket == null ? path : BlobKey.describe(path);
  }

  /** What a report calls an object whose path is unknown. */
  String describe(long objectId) {
    return bucket == null
        ? "inode " + objectId
        : "object " + objectId + " of " + StoredTree.nameOf(tree().id());
  }

  @Override
  public void close() {
    if (bucket != null) {
      bucket.close();
    }
  }

  private static @Nullable ScrubSubject tryOpen(
      Volume volume, String label, int number, Consumer<FxfsException> problems) {
    try {
      return new ScrubSubject(volume, label, volume.buckets().open(number));
    } catch (FxfsException e) {
      problems.accept(e);
      return null;
    }
  }
}
