package dev.fxfs.internal.store.engine;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.ExtensibleDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.commit.Recovery;
import dev.fxfs.internal.store.format.Counter;
import dev.fxfs.internal.store.format.Counters;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.mend.BlockMender;
import dev.fxfs.internal.store.mend.BlockSource;
import dev.fxfs.internal.store.mend.CacheDropper;
import dev.fxfs.internal.store.mend.LocalBlockSource;
import dev.fxfs.internal.store.mend.ReadMender;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.VolumeLoader;
import dev.fxfs.internal.store.portable.VolumeSettings;
import dev.fxfs.internal.store.space.Allocator;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.space.DeviceMeter;
import dev.fxfs.internal.store.space.Discarder;
import dev.fxfs.internal.store.space.SizePolicy;
import dev.fxfs.internal.store.space.TrimRange;
import dev.fxfs.internal.store.volume.Drafts;
import dev.fxfs.internal.store.volume.RedundancyKeeper;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.Volumes;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** One open file system. Thread-safe. Whoever opened the device closes it. */
public final class Engine implements AutoCloseable {
  public static final long MIN_DEVICE_BYTES = SizePolicy.MIN_DEVICE_BYTES;
  public static final String DEFAULT_VOLUME = VolumeAdmin.DEFAULT_VOLUME;

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final Volumes volumes;
  private final Allocator allocator;
  private final DeviceMeter meter;
  private final Superblock superblockAtOpen;
  private final long journalBytesAtOpen;

  /** Null if the file system was opened read-only. */
  private final @Nullable WritableEngine writer;

  private final AtomicBoolean closed = new AtomicBoolean();

  Engine(
      Volumes volumes,
      Allocator allocator,
      DeviceMeter meter,
      Recovery recovery,
      @Nullable WritableEngine writer) {
    this.volumes = volumes;
    this.allocator = allocator;
    this.meter = meter;
    this.writer = writer;
    superblockAtOpen = recovery.superblock();
    journalBytesAtOpen = recovery.replay().endBytes() - superblockAtOpen.journal().replayFrom();
  }

  /** Throws what {@link #format} would for these arguments, so that nothing need be created. */
  public static void checkFormat(long deviceBytes, FormatOptions format) {
    if (deviceBytes < MIN_DEVICE_BYTES) {
      throw new FxfsException(
          ErrorCode.INVALID,
          "the device is too small: it has " + deviceBytes + " bytes, and needs at least 16 MiB");
    }
    Identity.checkLabel(format.label());
  }

  /** Replaces whatever the device holds with an empty file system. */
  public static void format(BlockDevice device, FormatOptions format, Options options) {
    checkFormat(device.sizeBytes(), format);
    Formatter.format(device, format, options);
  }

  /** Opens the file system and replays its journal. It is read-only if the device is. */
  public static Engine open(BlockDevice device, Options options) {
    return Opener.open(device, options);
  }

  /** Gives an unmounted file system the redundancy that it lacks, as far as there is room. */
  public static void addRedundancy(BlockDevice device, Options options) {
    try (Engine engine = open(device, options.withBackground(false))) {
      engine.writable().redundancy().runIfDue();
    }
  }

  public Volumes volumes() {
    return volumes;
  }

  /** A volume without a lease. Nobody else may delete it or roll it back meanwhile. */
  public Volume volume(String name) {
    return volumes.get(name);
  }

  /** Fails with READ_ONLY unless the file system can be changed. */
  public VolumeAdmin volumeAdmin() {
    return writable().volumeAdmin();
  }

  /** Fails with READ_ONLY unless the file system can be changed. */
  public SnapshotAdmin snapshotAdmin() {
    return writable().snapshotAdmin();
  }

  /** Gives replication access to a volume in its portable form. */
  public ReplicationSource source(String volume) {
    return new ReplicationSource(volumes, this::snapshotAdmin, volume);
  }

  /** Starts to build a volume from its portable form. One of that name must be blank. */
  public VolumeLoader load(String volume, VolumeSettings settings) {
    Volume present = volumes.find(volume);
    if (present != null && !Drafts.isBlank(present)) {
      throw new FxfsException(ErrorCode.EXISTS, "there is a volume named " + volume + " already");
    }
    return load(volume, settings, null, ThreadLocalRandom.current().nextLong());
  }

  /**
   * Starts or resumes the load of a volume's next state, which has this identity.
   *
   * @param base the volume's snapshot from which the records tell the changes; null if all come
   */
  public VolumeLoader load(
      String volume, VolumeSettings settings, @Nullable ReplicationSnapshot base, long identity) {
    return VolumeLoader.open(
        volumes, writable().drafts(), writable().adoption(), volume, settings, base, identity);
  }

  /** Puts a volume in the place of the one that it was made from, and returns its new name. */
  @CanIgnoreReturnValue
  public String promote(String volume) {
    return writable().promotion().promote(volume);
  }

  /** False on a device that is read-only, and after a failure. */
  public boolean isWritable() {
    return meter.health().isWritable();
  }

  /** Whether a read has met a damaged region since the file system was opened. */
  public boolean hasFoundDamage() {
    return meter.failingRegions().hasNewDamage();
  }

  public Info info() {
    List<Info.VolumeInfo> infos = volumes.all().stream().map(Info.VolumeInfo::of).toList();
    Superblock superblock = writer == null ? superblockAtOpen : writer.checkpointer().last();
    Identity identity = superblock.identity();
    Allocator.Space space = allocator.space();
    return new Info(
        identity.uuid(),
        identity.label(),
        Superblock.FORMAT_VERSION,
        superblock.generation(),
        identity.deviceBlocks() * BLOCK,
        space.capacity() * BLOCK,
        space.data() * BLOCK,
        space.system() * BLOCK,
        space.available() * BLOCK,
        meter.failingRegions().retiredBlocks() * BLOCK,
        writer == null ? journalBytesAtOpen : writer.checkpointer().journalBytes(),
        meter.health().failure(),
        infos,
        meter.counters().snapshot());
  }

  /** Rises with the data and the journal that are written. Unlike {@link #info}, it is cheap. */
  public long writtenBytes() {
    return meter.counters().get(Counter.DATA_BYTES) + meter.counters().get(Counter.JOURNAL_BYTES);
  }

  public void setLabel(String label) {
    writable().checkpointer().setLabel(label);
  }

  /** Grows the file system to {@code deviceBytes}, which the device must have by now. */
  public void grow(long deviceBytes) {
    long present = meter.view(Counter.DATA_BYTES).sizeBytes();
    if (deviceBytes > present) {
      throw new FxfsException(ErrorCode.INVALID, "the device has only " + present + " bytes");
    }
    writable().growth().growTo(deviceBytes / BLOCK);
  }

  /** Like {@link #grow}, but content with a file system that has just grown further by itself. */
  public void growToAtLeast(long deviceBytes) {
    writable().growth().growToAtLeast(deviceBytes / BLOCK);
  }

  /** From now on, the file system enlarges {@code device}, its own, when it is full. */
  public void growOnDemand(ExtensibleDevice device, long maxBytes) {
    writable().growth().allow(device, maxBytes);
  }

  /** Why the loss of one region could cost metadata, or null if it could not. */
  public @Nullable String unprotectedReason() {
    try {
      // A writer has mended the superblocks at its opening, and may be writing one now.
      if (writer == null
          && !new Superblocks(meter.view(Counter.SUPERBLOCK_BYTES)).problems().isEmpty()) {
        return "a superblock is damaged";
      }
      return new RedundancyCheck(volumes, meter)
          .gap(writer == null ? superblockAtOpen : writer.checkpointer().last());
    } catch (FxfsException e) {
      return "some of it cannot be read: " + e.getMessage();
    }
  }

  /** Discards all free space, and returns how many bytes that is. */
  public long trim(Discarder discarder) {
    return trim(discarder, TrimRange.ALL);
  }

  public long trim(Discarder discarder, TrimRange range) {
    return writable().trim(whileOwner(discarder), range);
  }

  /** From now on, discards space as it becomes reusable. Null turns that off. */
  public void discardWith(@Nullable Discarder discarder) {
    if (writer != null) {
      writer.checkpointer().discardWith(discarder == null ? null : whileOwner(discarder));
    }
  }

  /** Merges each tree into one layer, which frees the space of obsolete records. */
  public void compact() {
    writable().compact();
  }

  /** Reads all that is stored and reports the damage, while other work goes on. */
  public void scrub(ScrubListener listener) {
    scrub(listener, null);
  }

  /** The same, and has {@code mender} mend the damaged data. */
  public void scrub(ScrubListener listener, @Nullable BlockMender mender) {
    Scrubber scrub = scrubber(listener, mender);
    scrubOwnStructures(scrub);
    scrub.volumes(volumes);
  }

  /**
   * Scrubs about {@code wantedBytes} of a volume that nobody changes meanwhile, and returns where
   * to go on. The last part takes in the superblocks and the parity of all layers.
   */
  public ScrubPosition scrubPart(
      String volume,
      ScrubPosition from,
      long wantedBytes,
      ScrubListener listener,
      BlockMender mender) {
    Scrubber scrub = scrubber(listener, mender);
    ScrubPosition next = new PartialScrub(volumes, scrub, volume, from, wantedBytes).run();
    if (next == null) {
      scrubOwnStructures(scrub);
    }
    return next == null ? ScrubPosition.START : next;
  }

  /** This file system as a copy, from which another mends its blocks. */
  public BlockSource blockSource() {
    return new LocalBlockSource(volumes);
  }

  /** For one scrub. */
  public BlockMender menderFrom(BlockSource copy, CacheDropper cache) {
    return new BlockMender(volumes, meter, copy, cache);
  }

  /** Until the result is closed, a read of the volume that meets damaged data turns to a copy. */
  public ReadMender mendReads(
      String volume, BlockSource copy, CacheDropper cache, ReadMender.Limits limits) {
    return ReadMender.start(volumes, meter, volume, copy, cache, limits);
  }

  private Scrubber scrubber(ScrubListener listener, @Nullable BlockMender mender) {
    return new Scrubber(
        new DataBlocks(meter.view(Counter.DATA_BYTES)), meter.counters(), listener, mender);
  }

  private void scrubOwnStructures(Scrubber scrub) {
    if (writer != null) {
      writer.scrubCheckpoint(scrub);
    } else {
      // Replay has just read the journal, and nothing has written to it since.
      new Superblocks(meter.view(Counter.SUPERBLOCK_BYTES))
          .problems()
          .forEach(problem -> scrub.report(problem, false));
    }
    RedundancyCheck parity = new RedundancyCheck(volumes, meter);
    if (writer == null) {
      parity.scrub(scrub, (layer, isRepair) -> false);
    } else {
      // The lock keeps the background from repairing a layer before it is reported.
      RedundancyKeeper keeper = writer.redundancy();
      synchronized (keeper) {
        parity.scrub(scrub, keeper::rewrite);
      }
    }
    scrub.layers(volumes.forest().root(), null);
    scrub.layers(volumes.forest().allocator(), null);
  }

  /** Keeps the outcome of a whole scrub, durably unless the file system is read-only. */
  public void recordScrub(Instant end, long damaged, long mended) {
    Counters counters = meter.counters();
    counters.set(Counter.SCRUB_DAMAGED, damaged);
    counters.set(Counter.SCRUB_MENDED, mended);
    counters.set(Counter.SCRUB_TIME, Math.max(1, end.getEpochSecond()));
    if (writer != null && meter.health().isWritable()) {
      writer.checkpointer().checkpoint();
    }
  }

  /** Does at once the work that otherwise waits for idle time. */
  public void runIdleWork() {
    writable().runIdleWork();
  }

  /** Writes committed work to the host's cache at once, instead of within milliseconds. */
  public void writeTail() {
    writable().tail().writeNow();
  }

  /** Makes durable every transaction that has committed. */
  public void sync() {
    if (writer != null) {
      writer.maintenance().sync();
    }
  }

  /**
   * From now on, a change is in the host's cache when its call returns, instead of some
   * milliseconds later. Only a rapid stream of small appends is still delayed. This is for a mount
   * whose kernel does not pass on {@code sync} and the unmount.
   */
  public void writeThrough() {
    if (writer != null) {
      writer.tail().writeThrough();
    }
  }

  /**
   * Like {@link #close}, but overwrites and frees nothing that is in use. A copy of the device that
   * begins before this returns is then consistent.
   */
  public void closeWithoutCheckpoint() {
    if (!closed.getAndSet(true) && writer != null) {
      writer.closeWithoutCheckpoint();
    }
  }

  /** Makes everything durable, or throws. No other call may be under way. */
  @Override
  public void close() {
    if (!closed.getAndSet(true) && writer != null) {
      writer.close();
    }
  }

  /**
   * A discard bypasses the device, so an empty write first checks that no other writer has taken
   * the device over.
   */
  private Discarder whileOwner(Discarder discarder) {
    BlockDevice device = meter.view(Counter.DATA_BYTES);
    return (offsetBytes, lengthBytes) -> {
      device.write(0, ByteBuffer.allocate(0));
      discarder.discard(offsetBytes, lengthBytes);
    };
  }

  private WritableEngine writable() {
    meter.health().checkWritable();
    return Objects.requireNonNull(writer);
  }
}
