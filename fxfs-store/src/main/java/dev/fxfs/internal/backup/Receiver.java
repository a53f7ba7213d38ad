package dev.fxfs.internal.backup;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.portable.LoadProgress;
import dev.fxfs.internal.store.portable.PortableRecord;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.VolumeLoader;
import dev.fxfs.internal.store.portable.VolumeSettings;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.tree.Lineage;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.Drafts;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import dev.fxfs.internal.store.volume.VolumeNames;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Takes transfers into one volume, which need not exist yet. One thread. */
public final class Receiver {
  /** How much is loaded between two looks at the free space, and two reports of progress. */
  private static final int STEP_BYTES = 1 << 20;

  /** Counted for each record, which may reserve a unit without bringing its blocks. */
  private static final int STEP_RECORDS = 128;

  /** What a destination that can grow keeps free, beside room for its metadata. */
  private static final long FREE_BYTES = 24 << 20;

  private static final DateTimeFormatter KEPT_NAME =
      DateTimeFormatter.ofPattern("'replaced-'uuuuMMdd'T'HHmmss'Z'", Locale.ROOT)
          .withZone(ZoneOffset.UTC);

  private final Destination destination;
  private final Engine engine;
  private final String volume;
  private final TransferListener listener;
  private long doneBytes;

  /** Opens the records of a transfer, from after a key on. They end with a null. */
  interface Feed extends AutoCloseable {
    @Nullable PortableRecord next();

    @Override
    default void close() {}
  }

  public Receiver(Destination destination, String volume, TransferListener listener) {
    this.destination = destination;
    this.volume = volume;
    this.listener = listener;
    engine = destination.engine();
  }

  /**
   * Reads a stream to its end. If that fails, nothing of it stays.
   *
   * @param takeOver whether to go on although the volume has changed, which a snapshot then keeps,
   *     or although the stream changes its passphrase
   * @return false if the volume had the snapshot already
   */
  @CanIgnoreReturnValue
  public boolean receive(StreamReader stream, boolean takeOver) {
    TransferHeader header = stream.header();
    if (find(header.snapshot().identity()) != null) {
      for (PortableRecord record = stream.next(); record != null; record = stream.next()) {
        count(record, 0);
      }
      return false;
    }
    ReplicationSnapshot base = baseOf(header);
    checkSameVolume(header.settings());
    if (!takeOver) {
      checkSameKey(header.settings());
    }
    Predicate<ReplicationSnapshot> replaceable =
        snapshot ->
            (base != null && snapshot.id() == base.id())
                || (snapshot.name() != null
                    && (takeOver
                        || (snapshot.isReceived()
                            && !snapshot.time().isAfter(header.snapshot().time()))));
    String changed = "has been changed since it last received a snapshot, or has a later one";
    if (!isReplaceable(replaceable)) {
      requireTakeOver(takeOver, changed);
    }
    VolumeLoader loader = open(header, base);
    try (loader) {
      // On a mounted device a change may have come just now. The adoption notices any later one.
      if (!isReplaceable(replaceable)) {
        requireTakeOver(false, changed);
      }
      byte[] done = loader.resumesAfter();
      load(
          loader,
          header,
          VolumeSnapshot.RECEIVED_OWNER,
          () -> {
            PortableRecord record = stream.next();
            while (record != null
                && done.length > 0
                && Arrays.compareUnsigned(record.key(), done) <= 0) {
              record = stream.next();
            }
            return record;
          });
    } catch (RuntimeException e) {
      try {
        loader.discard();
      } catch (RuntimeException second) {
        e.addSuppressed(second);
      }
      throw e;
    }
    return true;
  }

  /** Oldest first, and none if the volume is missing. */
  List<ReplicationSnapshot> snapshots() {
    return exists() ? engine.source(volume).snapshots() : List.of();
  }

  @Nullable ReplicationSnapshot find(long identity) {
    return snapshots().stream()
        .filter(one -> one.identity() == identity)
        .reduce((older, newer) -> newer)
        .orElse(null);
  }

  /** What an interrupted transfer was bringing, or null. */
  @Nullable LoadProgress draft() {
    return LoadProgress.of(engine.volumes(), volume);
  }

  /**
   * Whether the volume holds nothing, or no user has changed it since a snapshot that is wanted.
   */
  boolean isReplaceable(Predicate<ReplicationSnapshot> wanted) {
    return isBlank() || engine.source(volume).findUnchangedSince(wanted) != null;
  }

  /** Whether a transfer with these settings would change the volume's. */
  boolean hasOtherSettings(VolumeSettings wanted) {
    VolumeSettings own = engine.source(volume).settings();
    return !Arrays.equals(own.encode(), wanted.withNewerKeyOf(own).encode());
  }

  void checkSameVolume(VolumeSettings settings) {
    if (isBlank()) {
      return;
    }
    VolumeSettings own = engine.source(volume).settings();
    if (own.hashSeed() != settings.hashSeed() || (own.key() == null) != (settings.key() == null)) {
      throw new FxfsException(
          ErrorCode.EXISTS,
          "the destination's volume "
              + volume
              + " is no copy of this one; rename it there, or use another destination");
    }
  }

  /** Without the passphrase, nothing shows that a stream's key opens the earlier snapshots. */
  private void checkSameKey(VolumeSettings settings) {
    if (isBlank()) {
      return;
    }
    VolumeSettings own = engine.source(volume).settings();
    WrappedKey stored = own.key();
    WrappedKey next = settings.withNewerKeyOf(own).key();
    if (stored != null && next != null && !Arrays.equals(stored.encode(), next.encode())) {
      throw new FxfsException(
          ErrorCode.NOT_PERMITTED,
          "the stream changes the passphrase of the volume "
              + volume
              + " and all its snapshots; fxfs receive --take-over accepts that");
    }
  }

  /** Refuses, or sees to it that a user's snapshot has the volume as it is. */
  void requireTakeOver(boolean takeOver, String reason) {
    if (!takeOver) {
      throw new FxfsException(
          ErrorCode.NOT_PERMITTED,
          "the destination's volume "
              + volume
              + " "
              + reason
              + "; the command's --take-over keeps it in a snapshot and goes on");
    }
    if (!isReplaceable(snapshot -> snapshot.name() != null)) {
      Lineage lineage = engine.volume(volume).lineage();
      String wanted = KEPT_NAME.format(Instant.now());
      String name =
          lineage.find(wanted) == null
              ? wanted
              : VolumeNames.numbered(wanted, other -> lineage.find(other) == null);
      keepSpaceFree();
      engine.snapshotAdmin().create(volume, name);
      listener.kept("the volume " + volume + " as it was", name);
    }
  }

  /** Starts or resumes a transfer that may replace the volume's state. */
  VolumeLoader open(TransferHeader header, @Nullable ReplicationSnapshot base) {
    if (exists() && header.snapshot().name() != null) {
      SnapshotAdmin.checkCount(engine.volume(volume).lineage());
    }
    keepSpaceFree();
    return engine.load(volume, header.settings(), base, header.snapshot().identity());
  }

  /**
   * Loads the records and takes the snapshot, durably.
   *
   * @param owner of the snapshot if it is a hidden one. Its earlier ones are deleted
   */
  void load(VolumeLoader loader, TransferHeader header, String owner, Feed records) {
    long count = 0;
    for (PortableRecord record = records.next(); record != null; record = records.next()) {
      count(record, ++count);
      loader.add(record);
    }
    keepSpaceFree();
    listener.progressed(doneBytes);
    destination.compact();
    String name = header.snapshot().name();
    VolumeSnapshot namesake =
        name == null || !exists() ? null : engine.volume(volume).lineage().find(name);
    Instant time = header.snapshot().time();
    ReplicationSnapshot taken =
        name == null ? loader.finishHolding(owner, time) : loader.finishAs(name, time);
    ReplicationSource own = engine.source(volume);
    for (ReplicationSnapshot older : own.snapshots()) {
      if (namesake != null && older.id() == namesake.epoch()) {
        listener.kept("the earlier snapshot " + name, String.valueOf(older.name()));
      } else if (owner.equals(older.owner()) && older.id() != taken.id()) {
        own.release(older);
      }
    }
    destination.publish();
  }

  /** The size of the records that have come. */
  long doneBytes() {
    return doneBytes;
  }

  /** {@code number} counts the records that are loaded, and is 0 for one that is passed over. */
  private void count(PortableRecord record, long number) {
    long before = doneBytes;
    doneBytes += record.sizeBytes();
    boolean stepped = before / STEP_BYTES != doneBytes / STEP_BYTES;
    if (number > 0 && (stepped || number % STEP_RECORDS == 0)) {
      keepSpaceFree();
    }
    if (stepped) {
      listener.progressed(doneBytes);
    }
  }

  /** It may take several steps, since a draft's share of the reserve can exceed what is free. */
  private void keepSpaceFree() {
    for (long capacity = 0; ; ) {
      Allocator.Space space = engine.volumes().all().get(0).space();
      long lackingBytes =
          FREE_BYTES + (space.system() - space.available()) * BlockDevice.BLOCK_BYTES;
      if (lackingBytes <= 0 || space.capacity() == capacity) {
        return;
      }
      capacity = space.capacity();
      long sizeBytes = capacity * BlockDevice.BLOCK_BYTES;
      long wantedMib = ((sizeBytes + sizeBytes / 4 + 2 * lackingBytes) >> 20) + 1;
      destination.growTo(wantedMib << 20);
    }
  }

  private @Nullable ReplicationSnapshot baseOf(TransferHeader header) {
    TransferHeader.State wanted = header.base();
    ReplicationSnapshot base = wanted == null ? null : find(wanted.identity());
    if (wanted == null || base != null) {
      return base;
    }
    List<String> names =
        snapshots().stream().map(ReplicationSnapshot::name).filter(Objects::nonNull).toList();
    String has;
    if (names.isEmpty()) {
      has = "which the volume " + volume + " lacks; receive that first";
    } else if (names.contains(wanted.name())) {
      has =
          "and the volume "
              + volume
              + " has another of that name; send all, or from an earlier one";
    } else {
      has =
          "which the volume "
              + volume
              + " lacks; receive that first, or send --from "
              + names.get(names.size() - 1);
    }
    throw new FxfsException(ErrorCode.NOT_FOUND, "the stream needs " + wanted + ", " + has);
  }

  private boolean exists() {
    return engine.volumes().find(volume) != null;
  }

  private boolean isBlank() {
    return !exists() || Drafts.isBlank(engine.volume(volume));
  }
}
