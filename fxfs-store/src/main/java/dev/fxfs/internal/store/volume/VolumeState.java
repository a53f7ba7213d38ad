package dev.fxfs.internal.store.volume;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.tree.Forest;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.TreeLoader;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The trees of a volume as it is, or of one of its snapshots, by their index among the {@link
 * VolumeTrees}. Nobody may delete the snapshot, or close the volume, while they are read.
 *
 * @param snapshot null for the volume as it is
 */
public record VolumeState(Forest forest, Volume volume, @Nullable VolumeSnapshot snapshot) {
  /** The indexes of the trees that either state has. */
  Set<Integer> partsWith(VolumeState other) {
    Set<Integer> parts = new TreeSet<>(List.of(VolumeTrees.MAIN));
    for (VolumeState state : List.of(this, other)) {
      TreeLoader.bucketsOf(forest.root(), state.ownerId())
          .forEach(id -> parts.add(id.number() + 1));
    }
    return parts;
  }

  /** Empty if the state has no such tree. */
  public StoredTree open(int part) {
    return with(part, Function.identity());
  }

  /** Passes {@code read} the same tree, and keeps a bucket of a volume open meanwhile. */
  @CanIgnoreReturnValue
  <T> T with(int part, Function<StoredTree, T> read) {
    if (snapshot != null) {
      long id = VolumeTrees.idAt(ownerId(), part);
      boolean exists = forest.root().get(new Key.Child(id).encode()) != null;
      return read.apply(exists ? forest.open(id) : TreeLoader.empty(id));
    } else if (part == VolumeTrees.MAIN) {
      return read.apply(volume.tree());
    }
    try (BucketStore bucket = volume.buckets().open(part - 1)) {
      return read.apply(bucket.tree());
    }
  }

  /** The epoch in which it dropped what an earlier state has. */
  long epoch() {
    return snapshot == null ? volume.record().epoch() : snapshot.epoch();
  }

  private long ownerId() {
    return snapshot == null ? volume.tree().id() : snapshot.record().treeId();
  }
}
