package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.SnapshotManager;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

/**
 * Mixes every way of sharing blocks, and checks the contents and that exactly all space comes back.
 */
class SpaceReturnsTest {
  private static final int MAX_OFFSET = 300 * Rig.KIB;

  /** By "volume" or "volume@snapshot", each file's contents. */
  private final Map<String, Map<String, byte[]>> states = new LinkedHashMap<>();

  private SplittableRandom random;
  private Rig rig;

  @Property(tries = 20)
  void contentsHoldAndAllSpaceReturns(
      @ForAll long seed, @ForAll boolean compress, @ForAll boolean encrypt) {
    random = new SplittableRandom(seed);
    states.clear();
    Options options =
        Options.defaults()
            .withBackground(false)
            .withMemtableBytes(random.nextBoolean() ? 6000 : 1 << 20);
    try (Rig opened = new Rig(128L * Rig.MIB, options)) {
      rig = opened;
      rig.create("v", compress, encrypt);
      states.put("v", new TreeMap<>());
      for (int step = 0; step < 150; step++) {
        String volume = pick(states.keySet().stream().filter(name -> !name.contains("@")).toList());
        if (random.nextInt(5) == 0) {
          administer(volume, "n" + step);
        } else {
          change(volume);
        }
      }
      verify();
      rig.remount();
      verify();
      deleteEverything();
      assertThat(rig.dataBytes()).isZero();
      rig.engine().compact();
      assertThat(rig.engine().info().metadataBytes()).isLessThan(4L * Rig.MIB);
    }
  }

  @Example
  void whatUsersAndReplicationHoldIsWhatDeletingTheirSnapshotsFrees() {
    try (Rig opened = new Rig(64L * Rig.MIB, Options.defaults().withBackground(false))) {
      opened.create("v", false, false);
      try (Desk desk = opened.open("v")) {
        desk.write("both", 0, Rig.noise(2 * Rig.MIB, 1));
        opened.snapshots().create("v", "a");
        opened.snapshots().create("v", "b");
        desk.write("hidden", 0, Rig.noise(Rig.MIB, 2));
        VolumeSnapshot hidden =
            opened.snapshots().createForReplication(opened.engine().volume("v").tree().id(), "r");
        desk.remove("both");
        desk.remove("hidden");
        long before = opened.dataBytes();
        assertThat(new Admin(opened.engine(), () -> {}).snapshots().heldSpace("v"))
            .isEqualTo(new SnapshotManager.HeldSpace(2L * Rig.MIB, Rig.MIB));
        opened.snapshots().deleteForReplication(hidden);
        assertThat(before - opened.dataBytes()).isEqualTo(Rig.MIB);
        opened.snapshots().delete("v", List.of("a", "b"));
        assertThat(before - opened.dataBytes()).isEqualTo(3L * Rig.MIB);
      }
    }
  }

  private void change(String volume) {
    Map<String, byte[]> files = states.get(volume);
    String name = "f" + random.nextInt(4);
    byte[] old = files.getOrDefault(name, new byte[0]);
    int offset = random.nextInt(4) == 0 ? old.length : size();
    int length = 1 + size();
    try (Desk desk = rig.open(volume)) {
      long id = desk.file(name);
      files.put(name, old);
      switch (random.nextInt(10)) {
        case 0 -> {
          desk.remove(name);
          files.remove(name);
        }
        case 1 -> {
          desk.vfs().setAttributes(id, AttributeChange.NONE.withSize(offset));
          files.put(name, Arrays.copyOf(old, offset));
        }
        case 2 -> {
          desk.vfs().punchHole(id, offset, length);
          files.put(name, Arrays.copyOf(overlay(old, offset, new byte[length]), old.length));
        }
        case 3 -> {
          if (random.nextBoolean()) {
            desk.vfs().reserve(id, offset, length, true);
          } else {
            desk.vfs().setFlag(id, InodeFlag.OVERWRITE, random.nextBoolean());
          }
        }
        case 4, 5 -> {
          String source = pick(List.copyOf(files.keySet()));
          int from = random.nextBoolean() ? offset : size();
          byte[] all = files.get(source);
          if (!source.equals(name) && from < all.length) {
            byte[] part = Arrays.copyOfRange(all, from, Math.min(all.length, from + length));
            assertThat(desk.vfs().copy(desk.id(source), from, id, offset, length))
                .isEqualTo(part.length);
            files.put(name, overlay(old, offset, part));
          }
        }
        default -> {
          byte[] bytes =
              random.nextInt(4) == 0
                  ? Rig.noise(length, random.nextLong())
                  : Rig.text(length, random.nextLong());
          desk.write(name, offset, bytes);
          files.put(name, overlay(old, offset, bytes));
        }
      }
    }
  }

  private void administer(String volume, String newName) {
    List<String> snapshots =
        states.keySet().stream().filter(name -> name.startsWith(volume + "@")).toList();
    int choice = snapshots.isEmpty() ? 0 : random.nextInt(7);
    if (choice < 3) {
      rig.snapshots().create(volume, newName);
      states.put(volume + "@" + newName, new TreeMap<>(states.get(volume)));
      return;
    }
    String state = pick(snapshots);
    String snapshot = state.substring(volume.length() + 1);
    if (choice == 3) {
      rig.volumes()
          .createFrom(
              volume,
              snapshot,
              newName,
              random.nextBoolean() ? Compression.LZ4 : Compression.NONE,
              new Limit(1L << 30, 100));
      states.put(newName, new TreeMap<>(states.get(state)));
    } else if (choice == 4) {
      if (unlessPinned(() -> rig.snapshots().rollback(volume, snapshot, true))) {
        states.put(volume, new TreeMap<>(states.get(state)));
        snapshots.subList(snapshots.indexOf(state) + 1, snapshots.size()).forEach(states::remove);
      }
    } else if (choice == 5) {
      deleteSnapshot(state);
    } else {
      rig.remount();
    }
  }

  private void deleteSnapshot(String state) {
    String[] parts = state.split("@");
    Volume volume = rig.engine().volume(parts[0]);
    long before = rig.dataBytes();
    long promised = rig.engine().volumes().bytesOnlyIn(volume, volume.snapshot(parts[1]));
    if (unlessPinned(() -> rig.snapshots().delete(parts[0], parts[1]))) {
      states.remove(state);
      assertThat(before - rig.dataBytes()).as("what deleting %s freed", state).isEqualTo(promised);
    }
  }

  private void deleteEverything() {
    while (!states.isEmpty()) {
      String state = pick(List.copyOf(states.keySet()));
      if (state.contains("@")) {
        deleteSnapshot(state);
      } else if (states.keySet().stream().noneMatch(name -> name.startsWith(state + "@"))) {
        rig.volumes().delete(state);
        states.remove(state);
        verify();
      }
    }
  }

  private void verify() {
    states.forEach(
        (state, files) -> {
          String[] parts = state.split("@");
          try (Desk desk = rig.open(parts[0], parts.length > 1 ? parts[1] : null)) {
            assertThat(desk.names()).as(state).containsExactlyElementsOf(files.keySet());
            files.forEach(
                (name, bytes) ->
                    assertThat(Arrays.mismatch(desk.read(name), bytes))
                        .as("%s/%s", state, name)
                        .isEqualTo(-1));
          }
        });
  }

  private static boolean unlessPinned(Runnable call) {
    try {
      call.run();
      return true;
    } catch (FxfsException e) {
      assertThat(e).hasMessageContaining("was made from the snapshot");
      return false;
    }
  }

  private int size() {
    int[] grains = {1, 4096, 65536};
    int grain = grains[random.nextInt(grains.length)];
    return random.nextInt(random.nextInt(4) == 0 ? 3000 : MAX_OFFSET) / grain * grain
        + (random.nextInt(8) == 0 ? 1 : 0);
  }

  private String pick(List<String> names) {
    return names.get(random.nextInt(names.size()));
  }

  private static byte[] overlay(byte[] old, int offset, byte[] bytes) {
    byte[] result = Arrays.copyOf(old, Math.max(old.length, offset + bytes.length));
    System.arraycopy(bytes, 0, result, offset, bytes.length);
    return result;
  }
}
