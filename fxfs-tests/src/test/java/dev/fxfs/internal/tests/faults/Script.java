package dev.fxfs.internal.tests.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;

/** A fixed run of calls that reaches each kind of device access, and the files after each call. */
final class Script {
  private final List<Step> steps = new ArrayList<>();
  private final Map<String, ByteBuffer> files = new TreeMap<>();

  /** One call. A {@code durable} one that returns has made all before it durable. */
  record Step(String name, Consumer<Mount> call, boolean durable, Map<String, ByteBuffer> after) {}

  private Script() {}

  /**
   * Its journal outgrows the first extent, and its files are flushed, compacted, held by a snapshot
   * and purged.
   */
  static List<Step> steps() {
    Script script = new Script();
    script.create("/d", FileType.DIRECTORY);
    script.create("/big", FileType.REGULAR);
    for (int round = 0; round < 3; round++) {
      for (int i = 0; i < 12; i++) {
        String path = "/d/" + round + "-" + i;
        script.create(path, FileType.REGULAR);
        script.write(path, 0, i % 6 == 0 ? 9000 : 1900);
        if (i % 4 == 0) {
          script.add("sync", mount -> mount.vfs().sync(), true);
        }
      }
      script.write("/big", round * 30_001, 40_000);
      script.write("/d/" + round + "-1", 1000, 5000);
      script.truncate("/big", 35_000 + round * 30_000);
      script.rename("/d/" + round + "-2", "/d/" + round + "-0");
      script.unlink("/d/" + round + "-6");
      if (round < 2) {
        script.snapshot(round == 0);
      }
      if (round == 1) {
        script.add("compact", mount -> mount.engine().compact(), true);
      }
    }
    script.write("/big", 300_000, 1);
    script.truncate("/big", 5);
    script.add("settle", mount -> mount.engine().runIdleWork(), true);
    script.write("/big", 3, 6000);
    return script.steps;
  }

  private void create(String path, FileType type) {
    files.put(path, ByteBuffer.allocate(0));
    add("create " + path, mount -> mount.create(path, type), false);
  }

  private void write(String path, int offset, int length) {
    byte[] data = Mount.noise(length, steps.size());
    byte[] old = files.get(path).array();
    byte[] contents = Arrays.copyOf(old, Math.max(old.length, offset + length));
    files.put(path, ByteBuffer.wrap(contents).put(offset, data));
    add(
        "write " + path,
        mount -> assertThat(mount.write(path, offset, data)).isEqualTo(length),
        false);
  }

  private void truncate(String path, int size) {
    files.put(path, ByteBuffer.wrap(Arrays.copyOf(files.get(path).array(), size)));
    add("truncate " + path, mount -> mount.truncate(path, size), false);
  }

  private void rename(String from, String to) {
    files.put(to, files.remove(from));
    add("rename " + from, mount -> mount.rename(from, to), false);
  }

  private void unlink(String path) {
    files.remove(path);
    add("unlink " + path, mount -> mount.unlink(path), false);
  }

  /** A call that failed late may have done its work, and is then not made again. */
  private void snapshot(boolean wanted) {
    String volume = Engine.DEFAULT_VOLUME;
    add(
        wanted ? "take a snapshot" : "delete the snapshot",
        mount -> {
          SnapshotAdmin admin = mount.engine().snapshotAdmin();
          boolean present = mount.engine().volume(volume).lineage().find("s") != null;
          if (present == wanted) {
            mount.vfs().sync();
          } else if (wanted) {
            admin.create(volume, "s");
          } else {
            admin.delete(volume, "s");
          }
        },
        true);
  }

  private void add(String name, Consumer<Mount> call, boolean durable) {
    steps.add(new Step(name, call, durable, new TreeMap<>(files)));
  }
}
