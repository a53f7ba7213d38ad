package dev.fxfs.internal.fsck;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.portable.Diff;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;

/** A repair drops records without the tombstones from which a diff learns of removals. */
class DiffAfterRepairTest {
  private static final String V = Engine.DEFAULT_VOLUME;

  @Test
  void aDiffListsThePathsThatWereLost() {
    SimulatedDevice image = Mounted.format(32);
    try (Mounted fs = new Mounted(image)) {
      for (int file = 0; file < 1000; file++) {
        fs.put("/f" + file, Mounted.random(100, file));
      }
      fs.engine.snapshotAdmin().create(V, "s");
      fs.put("/new", new byte[1]);
      // The volume then shares no layer with its snapshot.
      fs.engine.compact();
    }
    // Like a lost layer, this leaves no tombstones. But a rescue would fill that from the snapshot.
    DefectInjector injector = new DefectInjector(image);
    injector.put(WellKnown.ROOT_TREE, new Key.Child(DefectInjector.VOLUME), new byte[] {1});
    SimulatedDevice device = injector.finish();
    Repairs.repair(device);

    Map<String, Map<String, ByteBuffer>> states = Mounted.statesOf(device);
    Set<String> lost = new TreeSet<>(states.get(V + "@s").keySet());
    lost.removeAll(states.get(V).keySet());
    Set<String> removed = new TreeSet<>();
    try (Mounted fs = new Mounted(device.readOnlyView())) {
      Diff.between(
          fs.engine.volumes(),
          V,
          "s",
          null,
          null,
          line -> {
            if (line.kind() == Diff.Kind.REMOVED) {
              removed.add(Printable.of(line.path()));
            }
          });
    }
    assertThat(removed).isNotEmpty().isEqualTo(lost);
  }
}
