package dev.fxfs.internal.fsck;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.blob.ReferenceId;
import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.BucketId;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.PlaintextNames;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/** Reconstructs a lost volume record from the records in the volume's tree. */
final class VolumeRecordRecovery {
  /** The id given to a key that could not be found. No object has it. */
  static final long UNKNOWN_KEY = Long.MAX_VALUE;

  private final List<VolumeRecord> others;
  private @Nullable VolumeRecord related;
  private long epoch;
  private long names;
  private long encryptedNames;
  private boolean hasEncryptedExtent;

  private VolumeRecordRecovery(List<VolumeRecord> others) {
    this.others = others;
  }

  static VolumeRecord of(
      DeviceCheck check, CorrectedTree tree, String name, List<VolumeRecord> others) {
    VolumeRecordRecovery recovery = new VolumeRecordRecovery(others);
    for (CorrectedTree part : tree.withBuckets()) {
      part.scanAll().consume(item -> recovery.learn(item));
    }
    VolumeRecord related = recovery.related;
    // The salt is the same in a check and in the repair after it, and unknown to users.
    Identity identity = check.salvage().superblocks().newest().identity();
    long salt = identity.salt();
    long seed =
        related != null
            ? related.hashSeed()
            : seedForBuckets(new SplittableRandom(salt ^ tree.id()).nextLong(), tree);
    long key =
        related != null
            ? related.keyObject()
            : recovery.looksEncrypted() ? recovery.unusedKey(check) : 0;
    long epoch = recovery.epoch;
    return new VolumeRecord(
        name,
        seed,
        Compression.NONE,
        identity.mayHoldZstd(),
        key,
        Limit.UNLIMITED,
        epoch,
        0,
        0,
        VolumeRecord.DEFAULT_BUCKET_LIMIT);
  }

  /** Adjusts the seed so that each blob's key still maps to the bucket that holds the blob. */
  private static long seedForBuckets(long seed, CorrectedTree tree) {
    for (CorrectedTree bucket : tree.buckets().values()) {
      long noted = referenceNotedIn(bucket);
      if (noted > 0 && noted <= BucketId.COUNT) {
        return new ReferenceId(seed).withFirstByte((int) noted - 1).seed();
      }
    }
    return seed;
  }

  /** One more than the first byte of the reference id, or 0 if the bucket has lost that record. */
  private static long referenceNotedIn(CorrectedTree bucket) {
    try {
      ObjectRecord directory = bucket.findObject(WellKnown.ROOT_DIRECTORY);
      return directory == null ? 0 : directory.metadata().device();
    } catch (FxfsException badRecord) {
      return 0;
    }
  }

  /** Returns whether the record could be read. {@link VolumeChecker} reports those that cannot. */
  @CanIgnoreReturnValue
  private boolean learn(Item item) {
    try {
      Key key = Key.decode(item.key());
      if (key instanceof Key.Entry entry) {
        learnName(entry.nameHash(), EntryRecord.decode(item.value()).name());
      } else if (key instanceof Key.Chunk chunk) {
        for (Extent extent : Chunks.decode(chunk.index(), item.value())) {
          epoch = Math.max(epoch, extent.born());
          hasEncryptedExtent |= extent.tags() != null;
        }
      }
      return true;
    } catch (FxfsException badRecord) {
      return false;
    }
  }

  /**
   * The first name's hash identifies a related volume: snapshots, and volumes made from them, share
   * the seed and the key of the original.
   */
  private void learnName(long hash, byte[] name) {
    if (names == 0) {
      related =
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
    encryptedNames +=
        PlaintextNames.matches(name) || (name.length > AuthTags.TAG_BYTES && !(text && utf8))
            ? 1
            : 0;
  }

  private boolean looksEncrypted() {
    return hasEncryptedExtent || encryptedNames > names * 3 / 4;
  }

  /** The key that no other volume uses, or {@link #UNKNOWN_KEY} unless there is exactly one. */
  private long unusedKey(DeviceCheck check) {
    List<Long> spare = new ArrayList<>(KeySlotChecker.findAll(check));
    others.forEach(other -> spare.remove((Long) other.keyObject()));
    return spare.size() == 1 ? spare.get(0) : UNKNOWN_KEY;
  }
}
