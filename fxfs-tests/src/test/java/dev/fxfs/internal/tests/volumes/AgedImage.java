package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.DEFAULT;
import static dev.fxfs.internal.tests.volumes.Rig.KIB;
import static dev.fxfs.internal.tests.volumes.Rig.noise;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.BiConsumer;

/** Fills a file system with some of everything, and lists all its records. */
final class AgedImage {
  static final String SECRET = "secret";

  private AgedImage() {}

  /** Rounds of files, overwrites, clones, deletions, blobs and snapshots in two volumes. */
  static void age(Rig rig, int files, long seed) {
    SplittableRandom random = new SplittableRandom(seed);
    rig.create(SECRET, /* compress= */ true, /* encrypt= */ true);
    for (int round = 0; round < 4; round++) {
      for (String volume : List.of(DEFAULT, SECRET)) {
        try (Desk desk = rig.open(volume);
            Store store = Store.of(rig.engine(), volume, null)) {
          for (int i = 0; i < files / 8; i++) {
            String name = "f" + random.nextInt(files);
            int length =
                random.nextInt(16) == 0 ? random.nextInt(64 * KIB) : random.nextInt(2 * KIB);
            desk.write(name, 0, noise(length, random.nextLong()));
            switch (random.nextInt(12)) {
              case 0 -> desk.remove(name);
              case 1 -> desk.copy(name, name + "-" + round + "-" + i);
              default -> {}
            }
          }
          store.put(Store.keyIn(random.nextInt(4), round), noise(20 * KIB, round));
        }
        if (round < 3 && random.nextBoolean()) {
          rig.snapshots().create(volume, "s" + round);
        }
      }
    }
  }

  /** Writes one file until the disk is full. */
  static void fill(Rig rig) {
    try (Desk desk = rig.open(DEFAULT)) {
      byte[] bytes = noise(64 * KIB, 0);
      Rig.assertFails(
          ErrorCode.NO_SPACE,
          () -> {
            for (long at = 0; ; at += bytes.length) {
              desk.write("filler", at, bytes);
            }
          });
    }
  }

  /** Each record of each volume, snapshot and bucket, all unlocked with their keys. */
  static List<String> records(Engine engine) {
    List<String> records = new ArrayList<>();
    forEachState(
        engine,
        (label, volume) -> {
          add(label, volume.tree(), records);
          for (int number : volume.buckets().numbers()) {
            try (BucketStore bucket = volume.buckets().open(number)) {
              add(label + "#" + number, bucket.tree(), records);
            }
          }
        });
    return records;
  }

  static void forEachState(Engine engine, BiConsumer<String, Volume> visitor) {
    for (Volume listed : engine.volumes().all()) {
      List<String> names = new ArrayList<>(Collections.singleton(null));
      listed.lineage().snapshots().forEach(snapshot -> names.add(snapshot.name()));
      for (String name : names) {
        try (VolumeLease lease = engine.volumes().use(listed.name(), name, Rig.PASSPHRASE)) {
          visitor.accept(listed.name() + (name == null ? "" : "@" + name), lease.volume());
        }
      }
    }
  }

  private static void add(String label, StoredTree tree, List<String> records) {
    try (Cursor cursor = tree.scan(new byte[0], null)) {
      for (Item item = cursor.next(); item != null; item = cursor.next()) {
        records.add(
            label
                + " "
                + HexFormat.of().formatHex(item.key())
                + " "
                + Arrays.hashCode(item.value()));
      }
    }
  }
}
