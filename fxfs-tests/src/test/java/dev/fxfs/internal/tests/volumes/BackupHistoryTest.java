package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.MIB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.backup.Backup;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tests.model.Fixture;
import dev.fxfs.internal.tests.model.Mirror;
import dev.fxfs.internal.tests.model.Mirror.Stored;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A source lives through edits, snapshots, rollbacks and promotions, and is copied now and then.
 * Every snapshot must keep its contents on both sides, through power cuts too.
 */
class BackupHistoryTest {
  private static final String VOLUME = "v";
  private static final String CLONE = "clone";
  private static final Options OPTIONS = Options.defaults().withBackground(false);
  private static final int CUTS_PER_COMMAND = 3;

  private final Map<String, List<Stored>> contents = new HashMap<>();
  private final Set<String> copied = new TreeSet<>();
  private final Set<String> everCopied = new HashSet<>();
  private SplittableRandom random;
  private Rig source;
  private Rig copy;

  static IntStream seeds() {
    int first = Integer.getInteger("backup.seed", 0);
    return IntStream.range(first, first + Integer.getInteger("backup.seeds", 4));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void everySnapshotKeepsItsContents(int seed) {
    random = new SplittableRandom(seed);
    source = new Rig(64 * MIB);
    copy = new Rig(64 * MIB);
    source.create(VOLUME, seed % 2 == 1, seed % 4 >= 2);
    for (int step = 0; step < 40; step++) {
      step();
    }
    replicate();
    verify(source);
    verify(copy);
    assertThat(namesOf(copy, VOLUME)).containsExactlyInAnyOrderElementsOf(copied);
    restoreAndCompare();
    for (Rig rig : List.of(source, copy)) {
      rig.close();
      Fixture.fsck(rig.device());
    }
  }

  private void step() {
    boolean cloned = source.engine().volumes().find(CLONE) != null;
    String volume = cloned && random.nextInt(3) == 0 ? CLONE : VOLUME;
    List<String> names = namesOf(source, volume);
    String name = names.isEmpty() ? null : names.get(random.nextInt(names.size()));
    switch (random.nextInt(16)) {
      case 0, 1, 2, 3 -> {
        RandomEdits.apply(source, volume, random, 12);
        String next = "s" + contents.size();
        source.snapshots().create(volume, next);
        contents.put(next, Mirror.list(source.engine().source(volume).snapshot(next)));
      }
      case 4, 5 -> RandomEdits.apply(source, volume, random, 12);
      case 6, 7, 8 -> replicate();
      case 9 -> unlessPinned(name, () -> source.snapshots().delete(volume, name));
      case 10 -> unlessPinned(name, () -> source.snapshots().rollback(volume, name, true));
      case 11, 12 -> {
        if (cloned) {
          promote();
        } else if (name != null) {
          source.volumes().createFrom(VOLUME, name, CLONE, Compression.LZ4, Limit.UNLIMITED);
        }
      }
      case 13 ->
          copied.stream()
              .skip(random.nextInt(3))
              .findFirst()
              .ifPresent(
                  old -> {
                    copy.snapshots().delete(VOLUME, old);
                    copied.remove(old);
                  });
      case 14 -> (random.nextBoolean() ? source : copy).engine().compact();
      default -> (random.nextBoolean() ? source : copy).remount();
    }
  }

  private static void unlessPinned(String snapshot, Runnable change) {
    try {
      if (snapshot != null) {
        change.run();
      }
    } catch (FxfsException e) {
      assertThat(e).hasMessageContaining("was made from the snapshot");
    }
  }

  private void promote() {
    List<List<String>> before = List.of(namesOf(source, VOLUME), namesOf(source, CLONE));
    List<SimulatedDevice> states =
        source.statesDuring(() -> assertThat(source.engine().promote(CLONE)).isEqualTo(VOLUME));
    List<List<String>> after = List.of(namesOf(source, VOLUME), namesOf(source, CLONE));
    assertThat(after.get(0)).containsAll(before.get(1));
    afterCuts(
        states,
        cut -> assertThat(List.of(namesOf(cut, VOLUME), namesOf(cut, CLONE))).isIn(before, after));
    verify(source);
    if (random.nextBoolean()) {
      after.get(1).forEach(name -> source.snapshots().delete(CLONE, name));
      source.volumes().delete(CLONE);
    }
  }

  private void replicate() {
    List<Backup.Result> results = new ArrayList<>();
    Set<String> had = Set.copyOf(copied);
    List<SimulatedDevice> states =
        copy.statesDuring(() -> results.add(backup(source, copy).replicate(false)));
    copied.addAll(results.get(0).snapshots());
    everCopied.addAll(copied);
    assertThat(everCopied).containsAll(namesOf(source, VOLUME));
    afterCuts(states, cut -> assertThat(namesOf(cut, VOLUME)).containsAll(had));
    ReplicationSource own = source.engine().source(VOLUME);
    ReplicationSource theirs = copy.engine().source(VOLUME);
    assertThat(Mirror.list(last(theirs.snapshots()))).isEqualTo(Mirror.list(last(own.snapshots())));
    assertThat(theirs.findUnchangedSince(any -> true)).isNotNull();
  }

  private void restoreAndCompare() {
    copy.close();
    try (Engine backup = Engine.open(copy.device().readOnlyView(), OPTIONS);
        Rig restored = new Rig(64 * MIB)) {
      new Backup(backup, VOLUME, restored::engine, "new", TransferListener.NONE)
          .restore("copy", null);
      assertThat(namesOf(restored, VOLUME)).containsExactlyInAnyOrderElementsOf(copied);
      verify(restored);
      restored.engine().sync();
      Fixture.fsck(restored.device());
      try (Desk one = source.open(VOLUME);
          Desk other = restored.open(VOLUME)) {
        assertThat(other.names()).isEqualTo(one.names());
        one.names().stream()
            .filter(name -> name.startsWith("f"))
            .forEach(name -> assertThat(other.read(name)).isEqualTo(one.read(name)));
      }
    }
    copy = new Rig(copy.device(), OPTIONS);
  }

  private void afterCuts(List<SimulatedDevice> states, Consumer<Rig> check) {
    for (int i = 0; i < CUTS_PER_COMMAND; i++) {
      SimulatedDevice state = states.get(random.nextInt(states.size()));
      SimulatedDevice device = i == 0 ? state : state.afterPowerCut(random);
      Fixture.fsck(device);
      try (Rig cut = new Rig(device.copy(), OPTIONS)) {
        check.accept(cut);
        verify(cut);
        cut.engine().runIdleWork();
        cut.engine().sync();
        Fixture.fsck(cut.device());
      }
    }
  }

  private void verify(Rig rig) {
    for (Volume volume : rig.engine().volumes().all()) {
      for (String name : namesOf(rig, volume.name())) {
        assertThat(Mirror.list(rig.engine().source(volume.name()).snapshot(name)))
            .as(name)
            .isEqualTo(contents.get(name));
      }
    }
  }

  private static Backup backup(Rig from, Rig to) {
    return new Backup(from.engine(), VOLUME, to::engine, "copy", TransferListener.NONE);
  }

  private static List<String> namesOf(Rig rig, String volume) {
    return rig.engine().volumes().find(volume) == null
        ? List.of()
        : rig.engine().source(volume).snapshots().stream()
            .map(ReplicationSnapshot::name)
            .filter(Objects::nonNull)
            .toList();
  }

  private static <T> T last(List<T> list) {
    return list.get(list.size() - 1);
  }
}
