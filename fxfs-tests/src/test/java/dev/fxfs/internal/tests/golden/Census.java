package dev.fxfs.internal.tests.golden;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.LayerObject;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.tree.StoredTree;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;

/** Names the kinds of thing that a device's records have in them. */
final class Census {
  private static final int PARTIAL = 0x80;

  private Census() {}

  /** What the layers of all trees hold, those of snapshots too. */
  static Set<String> ofLayers(SimulatedDevice device) {
    Set<String> kinds = new TreeSet<>();
    for (Layer layer : layersOf(device)) {
      try (Cursor items = layer.items()) {
        for (Item item = items.next(); item != null; item = items.next()) {
          add(kinds, item);
        }
      }
    }
    return kinds;
  }

  /** What replay applies. A mutation that a layer has too would prove nothing. */
  static Set<String> ofReplay(SimulatedDevice device) {
    Set<String> kinds = new TreeSet<>();
    Recovery recovery = new Recovery(device, new Superblocks(device).read().newest());
    manifestsOf(Inspection.open(device))
        .forEach(
            (tree, manifest) ->
                recovery
                    .mutations()
                    .take(
                        tree,
                        item -> {
                          if (item.sequence() >= manifest.flushedThrough()) {
                            add(kinds, item);
                          }
                        }));
    return kinds;
  }

  /** The keys of the jobs and of the graveyard entries of volumes and buckets. */
  static List<Key> pendingWork(SimulatedDevice device) {
    Inspection all = Inspection.open(device);
    List<Key> keys = new ArrayList<>();
    itemsOf(all.root(), new Key.Job(0), new Key.Job(-1))
        .forEach(item -> keys.add(Key.decode(item.key())));
    for (Inspection.VolumeTree volume : all.volumes()) {
      for (StoredTree tree :
          Stream.concat(Stream.of(volume.tree()), volume.buckets().stream()).toList()) {
        itemsOf(tree, new Key.Purge(0), new Key.Trim(-1))
            .forEach(item -> keys.add(Key.decode(item.key())));
      }
    }
    return keys;
  }

  static List<Layer> layersOf(SimulatedDevice device) {
    Inspection all = Inspection.open(device);
    List<Layer> layers = new ArrayList<>();
    manifestsOf(all)
        .forEach(
            (tree, manifest) -> {
              for (long id : manifest.layerIds()) {
                LayerObject file =
                    LayerObject.find(device, parentOf(all, tree), id, new ArrayDeque<>());
                layers.add(Layer.open(file, new BlockCache(0)));
              }
            });
    return layers;
  }

  static RecordSource parentOf(Inspection all, long tree) {
    return tree == WellKnown.ROOT_TREE ? all.rootParent() : all.root();
  }

  /** By tree. */
  static Map<Long, Manifest> manifestsOf(Inspection all) {
    Map<Long, Manifest> manifests = new TreeMap<>();
    for (RecordSource parent : List.of(all.rootParent(), all.root())) {
      for (Item item : itemsOf(parent, new Key.Child(0), new Key.Child(-1))) {
        manifests.put(((Key.Child) Key.decode(item.key())).treeId(), Manifest.decode(item.value()));
      }
    }
    return manifests;
  }

  private static List<Item> itemsOf(RecordSource tree, Key from, Key to) {
    List<Item> items = new ArrayList<>();
    try (Cursor cursor = tree.scan(from.encode(), to.encode())) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        items.add(item);
      }
    }
    return items;
  }

  private static void add(Set<String> kinds, Item item) {
    Key key = Key.decode(item.key());
    byte[] value = item.value();
    if (item.isTombstone()) {
      kinds.add("tombstone");
      return;
    }
    kinds.add("key " + key.getClass().getSimpleName());
    kinds.add("tag " + (value[0] & 0xff & ~PARTIAL));
    if ((value[0] & PARTIAL) != 0) {
      kinds.add("partial " + key.getClass().getSimpleName());
    }
    if (key instanceof Key.Node) {
      ObjectRecord object = ObjectRecord.decode(value);
      kinds.add("object " + object.kind());
      Stream.of(ObjectFlag.values()).filter(object::has).forEach(flag -> kinds.add("flag " + flag));
    } else if (key instanceof Key.Chunk chunk) {
      for (Extent extent : Chunks.decode(chunk.index(), value)) {
        kinds.add("extent " + extent.kind() + (extent.tags() == null ? "" : " sealed"));
        if (extent.blocksBefore() + extent.blocksAfter() > 0) {
          kinds.add("part of a packed extent");
        }
        kinds.add(extent.born() == 0 ? "extent of epoch 0" : "extent of a later epoch");
      }
    } else if (key instanceof Key.Charge charge) {
      kinds.add("scope " + charge.scope().kind());
    } else if (key instanceof Key.Volume && VolumeRecord.decode(value).isDraft()) {
      kinds.add("draft");
    } else if (key instanceof Key.Snapshot && SnapshotRecord.decode(value).received()) {
      kinds.add("received snapshot");
    } else if (key instanceof Key.Job) {
      JobRecord job = JobRecord.decode(value);
      boolean cancels = job instanceof JobRecord.Sweep sweep && sweep.cancel();
      kinds.add("job " + job.getClass().getSimpleName() + (cancels ? " that cancels" : ""));
    } else if (key instanceof Key.Region region) {
      RefCounts.decode(region.index(), value)
          .forEach(run -> kinds.add(run.references() > 1 ? "shared blocks" : "other blocks"));
    }
  }
}
