package dev.fxfs.internal.fsck;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.blob.ReferenceId;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.ClearNames;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Seals;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/** Works out the record of a volume that has lost it, from the tree's own records. */
final class VolumeGuess {
  /** Stands for a key that could not be found. No object has this id. */
  static final long UNKNOWN_KEY = Long.MAX_VALUE;

  private final List<VolumeRecord> others;
  private @Nullable VolumeRecord relative;
  private long epoch;
  private long names;
  private long hiddenNames;
  private boolean sealed;

  private VolumeGuess(List<VolumeRecord> others) {
    this.others = others;
  }

  static VolumeRecord of(Audit audit, Draft tree, String name, List<VolumeRecord> others) {
    VolumeGuess guess = new VolumeGuess(others);
    for (Draft part : tree.withBuckets()) {
      try (Cursor cursor = part.scanAll()) {
        for (Item item = cursor.next(); item != null; item = cursor.next()) {
          guess.learn(item);
        }
      }
    }
    VolumeRecord relative = guess.relative;
    // The salt is the same in a check and in the repair after it, and unknown to users.
    long salt = audit.salvage().superblocks().newest().identity().salt();
    long seed =
        relative != null
            ? relative.hashSeed()
            : fitting(new SplittableRandom(salt ^ tree.id()).nextLong(), tree);
    long key =
        relative != null
            ? relative.keyObject()
            : guess.looksEncrypted() ? guess.spareKey(audit) : 0;
    return new VolumeRecord(
        name,
        seed,
        false,
        key,
        Limit.UNLIMITED,
        guess.epoch,
        0,
        0,
        VolumeRecord.DEFAULT_BUCKET_LIMIT);
  }

  /** A seed under which each key still leads to the bucket that has it. */
  private static long fitting(long seed, Draft tree) {
    for (Draft bucket : tree.buckets().values()) {
      long noted = referenceNotedIn(bucket);
      if (noted > 0 && noted <= BucketId.COUNT) {
        return new ReferenceId(seed).withFirstByte((int) noted - 1).seed();
      }
    }
    return seed;
  }

  /** One more than the first byte of the reference id, or 0 if the bucket no longer says. */
  private static long referenceNotedIn(Draft bucket) {
    try {
      ObjectRecord directory = bucket.findObject(WellKnown.ROOT_DIRECTORY);
      return directory == null ? 0 : directory.metadata().device();
    } catch (FxfsException badRecord) {
      return 0;
    }
  }

  /** Says whether the record could be read. The audit of the volume reports those that cannot. */
  @CanIgnoreReturnValue
  private boolean learn(Item item) {
    try {
      Key key = Key.decode(item.key());
      if (key instanceof Key.Entry entry) {
        learnName(entry.nameHash(), EntryRecord.decode(item.value()).name());
      } else if (key instanceof Key.Chunk chunk) {
        for (Extent extent : Chunks.decode(chunk.index(), item.value())) {
          epoch = Math.max(epoch, extent.born());
          sealed |= extent.seals() != null;
        }
      }
      return true;
    } catch (FxfsException badRecord) {
      return false;
    }
  }

  /** A snapshot, and a volume that was made from one, has the seed and the key of its volume. */
  private void learnName(long hash, byte[] name) {
    if (names == 0) {
      relative =
          others.stream()
              .filter(other -> EntryRecord.hash(other.hashSeed(), name) == hash)
              .findFirst()
              .orElse(null);
    }
    names++;
    boolean text = true;
    for (byte b : name) {
      text &= b < 0 || b >= ' ';
    }
    boolean utf8 =
        Arrays.equals(
            name, new String(name, StandardCharsets.UTF_8).getBytes(StandardCharsets.UTF_8));
    hiddenNames +=
        ClearNames.matches(name) || (name.length > Seals.TAG_BYTES && !(text && utf8)) ? 1 : 0;
  }

  private boolean looksEncrypted() {
    return sealed || hiddenNames > names * 3 / 4;
  }

  /** The one key that no volume has. */
  private long spareKey(Audit audit) {
    List<Long> spare = new ArrayList<>(KeyAudit.findAll(audit));
    others.forEach(other -> spare.remove((Long) other.keyObject()));
    return spare.size() == 1 ? spare.get(0) : UNKNOWN_KEY;
  }
}
