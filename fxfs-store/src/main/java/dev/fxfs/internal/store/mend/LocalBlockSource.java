package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeTrees;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.store.volume.Volumes;
import java.util.Map;
import java.util.Set;

/** An open file system as the copy. It may be in use. Thread-safe. */
public record LocalBlockSource(Volumes volumes) implements BlockSource {
  @Override
  public Set<Long> identities(long hashSeed) {
    return new Relatives(volumes, hashSeed).identities();
  }

  @Override
  public BlockAnswer fetch(BlockQuery query) {
    Relatives relatives = new Relatives(volumes, query.hashSeed());
    if (relatives.all().isEmpty()) {
      return new BlockAnswer(Map.of(), "it has no copy of this volume");
    }
    BlockQuery.Search search = query.startSearch();
    for (ReplicationSnapshot snapshot : relatives.snapshots()) {
      unlessComplete(
          search,
          () ->
              relatives.read(
                  snapshot,
                  query.part(),
                  query.objectId(),
                  file -> search.lookIn(file, snapshot.identity())));
    }
    for (Volume volume : relatives.all()) {
      unlessComplete(search, () -> lookInVolume(volume.name(), query, search));
    }
    return search.answer();
  }

  private static void unlessComplete(BlockQuery.Search search, Runnable look) {
    try {
      if (!search.isComplete()) {
        look.run();
      }
    } catch (FxfsException e) {
      search.failed(e);
    }
  }

  private void lookInVolume(String name, BlockQuery query, BlockQuery.Search search) {
    try (VolumeLease lease = volumes.use(name, null, null);
        BucketStore bucket =
            query.part() == VolumeTrees.MAIN
                ? null
                : lease.volume().buckets().open(query.part() - 1)) {
      StoredTree tree = bucket == null ? lease.volume().tree() : bucket.tree();
      lease
          .volume()
          .transactions()
          .run(
              transaction -> {
                transaction.lock(tree, query.objectId(), false);
                search.lookIn(new TreeFile(tree, query.objectId(), volumes.dataBlocks()), null);
              });
    }
  }
}
