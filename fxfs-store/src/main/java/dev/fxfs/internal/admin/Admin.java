package dev.fxfs.internal.admin;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.ExtensibleDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Info;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Passphrase;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.space.Discarder;
import dev.fxfs.internal.store.space.TrimRange;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeLease;
import dev.fxfs.internal.store.volume.VolumeNames;
import dev.fxfs.internal.store.volume.VolumeSpec;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Manages the volumes, snapshots, quotas, keys and space of an open file system. Each change is
 * durable when its call returns. Thread-safe, except that {@link #setVolume} and {@link #setQuota}
 * read the settings that they keep, so their callers must take turns.
 */
public final class Admin {
  public static final String DEFAULT_VOLUME = Engine.DEFAULT_VOLUME;
  public static final long MIN_DEVICE_BYTES = Engine.MIN_DEVICE_BYTES;

  /** As the value of a limit, removes it. */
  public static final long NO_LIMIT = Limit.NONE;

  /** Whom a quota limits. */
  public enum QuotaKind {
    USER,
    GROUP,
    PROJECT
  }

  /** The size of the file system before and after {@link #grow}. */
  public record Growth(long deviceBytesBefore, long deviceBytesAfter) {}

  /** The number of the volumes' layers, and the size of all metadata. */
  public record Compaction(
      int layersBefore, int layersAfter, long metadataBytesBefore, long metadataBytesAfter) {}

  private final Engine engine;
  private final Runnable checkCancelled;

  /** Long work calls {@code checkCancelled} between its steps, and ends if that throws. */
  public Admin(Engine engine, Runnable checkCancelled) {
    this.engine = engine;
    this.checkCancelled = checkCancelled;
  }

  /** Throws INVALID unless a {@code what}, "volume" or "snapshot", may have this name. */
  public static void checkName(String what, String name) {
    VolumeNames.check(what, name);
  }

  /** The form in which a passphrase that was typed, or read from a file, must be passed. */
  public static byte[] canonicalPassphrase(byte[] bytes) {
    return Passphrase.canonical(bytes);
  }

  /** Oldest first. */
  public List<VolumeSummary> volumes() {
    List<Volume> all = engine.volumes().all();
    return all.stream().map(volume -> VolumeSummary.of(volume, all)).toList();
  }

  /** Oldest first. Unlike {@link #volumes}, this reads nothing from the device. */
  public List<String> volumeNames() {
    return engine.volumes().all().stream().map(Volume::name).toList();
  }

  /** Makes an empty volume, which a passphrase encrypts. The ids own its root directory. */
  public void createVolume(
      String name,
      long limitBytes,
      Compression compression,
      byte @Nullable [] passphrase,
      int uid,
      int gid) {
    WrappedKey key = passphrase == null ? null : engine.volumeAdmin().newKey(passphrase);
    Limit limit = new Limit(limitBytes, NO_LIMIT);
    engine.volumeAdmin().create(new VolumeSpec(name, compression, limit, key, uid, gid));
  }

  /**
   * Makes a volume with a snapshot's files and key. Without a compression it takes its origin's.
   */
  public void cloneVolume(
      String origin,
      String snapshot,
      String name,
      long limitBytes,
      @Nullable Compression compression) {
    checkName("snapshot", snapshot);
    Compression chosen =
        compression == null ? engine.volume(origin).record().compression() : compression;
    Limit limit = new Limit(limitBytes, NO_LIMIT);
    engine.volumeAdmin().createFrom(origin, snapshot, name, chosen, limit);
  }

  /** Changes those settings that are not null. */
  public void setVolume(
      String name,
      @Nullable Long limitBytes,
      @Nullable Compression compression,
      @Nullable Long bucketLimitBytes) {
    VolumeRecord old = engine.volume(name).record();
    Limit limit = changed(old.limit(), limitBytes, null);
    engine.volumeAdmin().set(name, compression == null ? old.compression() : compression, limit);
    if (bucketLimitBytes != null) {
      setBucketLimit(name, bucketLimitBytes);
    }
  }

  public void setBucketLimit(String volume, long bytes) {
    engine.volumeAdmin().setBucketLimit(volume, bytes);
  }

  /** The volume must not be in use, and must have no snapshots. */
  public void deleteVolume(String name) {
    engine.volumeAdmin().delete(name);
  }

  /** Throws unless the volume has this passphrase, or is plain and is given none. */
  public void checkPassphrase(String volume, byte @Nullable [] passphrase) {
    engine.volumes().checkPassphrase(volume, passphrase);
  }

  /** Changes the passphrase, also of the volumes that share the key. */
  public void rekey(String volume, byte[] passphrase, byte[] newPassphrase) {
    engine.volumeAdmin().rekey(volume, passphrase, newPassphrase);
  }

  public SnapshotManager snapshots() {
    return new SnapshotManager(engine, checkCancelled);
  }

  /**
   * Passes {@code work} the name of an internal snapshot that lasts for the call. If the disk is
   * full or has failed it passes null, since files must still be readable then.
   */
  public <R> R withTemporarySnapshot(String volume, Function<@Nullable String, R> work) {
    long volumeId = engine.volume(volume).tree().id();
    String owner =
        Lineage.TEMPORARY_OWNER + Long.toHexString(ThreadLocalRandom.current().nextLong());
    VolumeSnapshot snapshot;
    try {
      snapshot = engine.snapshotAdmin().createForReplication(volumeId, owner);
    } catch (FxfsException fullOrFailed) {
      return work.apply(null);
    }
    try {
      return work.apply(snapshot.name());
    } finally {
      try {
        engine.snapshotAdmin().deleteForReplication(snapshot);
      } catch (FxfsException readOnlyByNow) {
        // The next writable mount deletes it.
      }
    }
  }

  /**
   * Only the paths of projects need the key, so a volume that is locked is reported without them.
   */
  public List<QuotaUsage> quotas(String volume, byte @Nullable [] passphrase) {
    try (VolumeLease lease = useUnlockedIfPossible(volume, passphrase)) {
      return QuotaUsage.of(lease.volume());
    }
  }

  private VolumeLease useUnlockedIfPossible(String volume, byte @Nullable [] passphrase) {
    try {
      return engine.volumes().useUnlocked(volume, null, passphrase);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.LOCKED) {
        throw e;
      }
      return engine.volumes().use(volume, null, null);
    }
  }

  /**
   * Changes those limits that are not null.
   *
   * @param id a uid, a gid, or the inode of a project's top directory
   */
  public void setQuota(
      String volume, QuotaKind kind, long id, @Nullable Long bytes, @Nullable Long inodes) {
    QuotaScope scope =
        switch (kind) {
          case USER -> new QuotaScope(QuotaScope.Kind.USER, id);
          case GROUP -> new QuotaScope(QuotaScope.Kind.GROUP, id);
          case PROJECT -> QuotaScope.project(id);
        };
    Limit old = engine.volume(volume).quotas().limitOf(scope);
    engine.volumeAdmin().setQuota(volume, scope, changed(old, bytes, inodes));
  }

  /** How full one bucket of blobs is, or with null each. This needs no passphrase. */
  public BucketUsage buckets(String volume, @Nullable String snapshot, @Nullable Integer bucket) {
    try (VolumeLease lease = use(volume, snapshot)) {
      return BucketUsage.of(new Blobs(lease.volume()), bucket);
    }
  }

  public Statistics statistics() {
    return Statistics.of(engine.info());
  }

  /** Looks up every layer in its store, and reads none of them. */
  public Protection protection() {
    return Protection.of(engine);
  }

  public void setLabel(String label) {
    engine.setLabel(label);
    engine.sync();
  }

  /**
   * Makes the file system larger, and an image file with it. A crash in between leaves the old file
   * system in a larger image.
   *
   * @param device the one that the engine has open
   * @param sizeBytes null for all that the device has
   */
  @CanIgnoreReturnValue
  public Growth grow(ExtensibleDevice device, @Nullable Long sizeBytes) {
    // Callers that work out a size from the present one take this lock too.
    synchronized (device) {
      Info before = engine.info();
      device.refreshSize();
      long wanted = sizeBytes == null ? device.sizeBytes() : sizeBytes;
      wanted -= wanted % BlockDevice.BLOCK_BYTES;
      if (wanted < before.deviceBytes()) {
        throw new FxfsException(
            ErrorCode.INVALID,
            device + " cannot shrink: its file system has " + before.deviceBytes() + " bytes");
      }
      if (wanted > device.sizeBytes()) {
        if (device.isBlockDevice()) {
          throw new FxfsException(
              ErrorCode.INVALID,
              device + " has only " + device.sizeBytes() + " bytes; enlarge the device first");
        }
        if (before.readOnlyReason() != null) {
          throw new FxfsException(
              ErrorCode.READ_ONLY, device + " is read-only: " + before.readOnlyReason());
        }
        device.extendTo(wanted);
      }
      if (wanted > before.deviceBytes()) {
        engine.grow(wanted);
      }
      return new Growth(before.deviceBytes(), wanted);
    }
  }

  /** Discards all free space, whether or not it was discarded before, and returns its size. */
  public long trim(Discarder device) {
    return trim(device, TrimRange.ALL);
  }

  public long trim(Discarder device, TrimRange range) {
    return engine.trim(
        (offsetBytes, lengthBytes) -> {
          checkCancelled.run();
          device.discard(offsetBytes, lengthBytes);
        },
        range);
  }

  /** Merges the layers of every tree. */
  public Compaction compact() {
    Info before = engine.info();
    engine.compact();
    engine.sync();
    Info after = engine.info();
    return new Compaction(
        layers(before), layers(after), before.metadataBytes(), after.metadataBytes());
  }

  /**
   * Reads all that is stored, rewrites what it can from memory, and adds to the error counts.
   *
   * @param dropCache empties the operating system's cache of the device
   */
  public Scrubbing.Result scrub(Runnable dropCache, Scrubbing.Listener listener) {
    return Scrubbing.run(engine, dropCache, checkCancelled, listener);
  }

  /**
   * Moves the data of a file, or of all files below a directory, into long runs. The caller keeps
   * the volume unlocked meanwhile, and syncs afterwards.
   *
   * @param unshare whether to also move data that a snapshot or a clone shares
   */
  public Defragmentation.Result defragment(
      String volume,
      @Nullable String snapshot,
      long inode,
      boolean isDirectory,
      boolean unshare,
      Defragmentation.Listener listener) {
    try (VolumeLease lease = use(volume, snapshot)) {
      return new Defragmentation(lease.volume(), unshare, checkCancelled, listener)
          .run(inode, isDirectory);
    }
  }

  private VolumeLease use(String volume, @Nullable String snapshot) {
    if (snapshot != null) {
      checkName("snapshot", snapshot);
    }
    return engine.volumes().use(volume, snapshot, null);
  }

  private static int layers(Info info) {
    return info.volumes().stream().mapToInt(Info.VolumeInfo::layers).sum();
  }

  private static Limit changed(Limit old, @Nullable Long bytes, @Nullable Long inodes) {
    return new Limit(bytes == null ? old.bytes() : bytes, inodes == null ? old.inodes() : inodes);
  }

  static @Nullable Long limitOrNull(long limit) {
    return limit == NO_LIMIT ? null : limit;
  }

  static String word(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }
}
