package dev.fxfs.internal.lsm;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ByteWriter;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;

/** A tree over files in memory. Each merge is checked against its bound and verified. */
final class TreeFixture {
  final BlockCache cache;
  final LsmTree tree = new LsmTree(Values.MERGE, List.of());
  final List<MemoryFile> files = new CopyOnWriteArrayList<>();
  private final Map<Layer, MemoryFile> fileOf = Collections.synchronizedMap(new HashMap<>());

  TreeFixture(long cacheBytes) {
    cache = new BlockCache(cacheBytes);
  }

  /** The merge's output, or null when it is empty. */
  Layer write(Merge merge) {
    ByteWriter out = new ByteWriter(256);
    long itemCount = merge.writeTo(out::raw);
    assertThat((long) out.length()).isLessThanOrEqualTo(itemCount == 0 ? 0 : merge.boundBytes());
    if (itemCount == 0) {
      return null;
    }
    MemoryFile file = new MemoryFile(out.toArray());
    Layer layer = Layer.open(file, cache);
    assertThat(layer.itemCount()).isEqualTo(itemCount);
    layer.verify(
        problem -> {
          throw new AssertionError(problem);
        });
    files.add(file);
    fileOf.put(layer, file);
    return layer;
  }

  void run(Merge merge) {
    merge.install(write(merge));
  }

  void flush() {
    tree.freeze();
    run(tree.planFlush());
  }

  /** Another tree over the same bytes, which shares nothing else. */
  LsmTree reopen() {
    List<Layer> layers = new ArrayList<>();
    for (Layer layer : tree.layers()) {
      layers.add(Layer.open(new MemoryFile(fileOf.get(layer).bytes), cache));
    }
    return new LsmTree(Values.MERGE, layers);
  }

  int reads() {
    return files.stream().mapToInt(file -> file.reads.get()).sum();
  }

  void assertExactlyTheReplacedLayersAreRetired() {
    List<Layer> live = tree.layers();
    fileOf.forEach(
        (layer, file) -> assertThat(file.retirements).hasValue(live.contains(layer) ? 0 : 1));
  }
}
