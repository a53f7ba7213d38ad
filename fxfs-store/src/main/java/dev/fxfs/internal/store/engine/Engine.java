package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.allocator.Allocator;
import dev.fxfs.internal.store.allocator.Discarder;
import dev.fxfs.internal.store.allocator.Geometry;
import dev.fxfs.internal.store.extent.DataBlocks;
import dev.fxfs.internal.store.meter.Counter;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.portable.Loader;
import dev.fxfs.internal.store.portable.Settings;
import dev.fxfs.internal.store.portable.Source;
import dev.fxfs.internal.store.record.Usage;
import dev.fxfs.internal.store.scrub.Scrub;
import dev.fxfs.internal.store.scrub.ScrubListener;
import dev.fxfs.internal.store.superblock.Identity;
import dev.fxfs.internal.store.superblock.Superblock;
import dev.fxfs.internal.store.volume.SnapshotAdmin;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import dev.fxfs.internal.store.volume.Volumes;
import dev.fxfs.internal.store.volume.Workshop;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** One open file system. Thread-safe. The device stays its opener's to close. */
public final class Engine implements AutoCloseable {
  public static final long MIN_DEVICE_BYTES = Geometry.MIN_DEVICE_BYTES;
  public static final String DEFAULT_VOLUME = VolumeAdmin.DEFAULT_VOLUME;

  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final Mode mode;
  private final Volumes volumes;
  private final @Nullable Workshop workshop;
  private final AtomicBoolean closed = new AtomicBoolean();

  Engine(Mode mode, Volumes volumes, @Nullable Workshop workshop) {
    this.workshop = workshop;
    this.mode = mode;
    this.volumes = volumes;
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

  public Volumes volumes() {
    return volumes;
  }

  /** A volume without a lease, for a caller that is alone in deleting volumes and rolling back. */
  public Volume volume(String name) {
    return volumes.get(name);
  }

  /** Fails with READ_ONLY unless the file system can be changed. */
  public VolumeAdmin volumeAdmin() {
    return new VolumeAdmin(volumes, workshop());
  }

  /** Fails with READ_ONLY unless the file system can be changed. */
  public SnapshotAdmin snapshotAdmin() {
    return new SnapshotAdmin(volumes, workshop());
  }

  /** A volume in its portable form. */
  public Source source(String volume) {
    return new Source(volumes, this::snapshotAdmin, volume);
  }

  /** Starts to build a volume from its portable form, in a file system that is new. */
  public Loader load(String volume, Settings settings) {
    return new Loader(volumes, workshop(), volume, settings, () -> source(volume));
  }

  public Info info() {
    List<Info.VolumeInfo> infos = new ArrayList<>();
    for (Volume volume : volumes.all()) {
      Usage usage = ObjectStore.usage(volume.tree()).plus(volume.blobs().buckets().usage());
      int layers = volume.tree().lsm().layers().size();
      infos.add(
          new Info.VolumeInfo(
              volume.name(),
              usage.objects(),
              usage.blocks() * BLOCK,
              (usage.blocks() - usage.savedBlocks()) * BLOCK,
              layers,
              volume.blobs().total()));
    }
    Superblock superblock = mode.superblock();
    Identity identity = superblock.identity();
    Allocator.Space space = mode.space();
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
        mode.journalBytes(),
        mode.core().health().failure(),
        infos,
        mode.counters().snapshot());
  }

  /** Rises with the data and the journal that are written. Unlike {@link #info}, it is cheap. */
  public long writtenBytes() {
    return mode.counters().get(Counter.DATA_BYTES) + mode.counters().get(Counter.JOURNAL_BYTES);
  }

  public void setLabel(String label) {
    mode.writable().checkpointer().setLabel(label);
  }

  /** Grows the file system to {@code deviceBytes}, which the device must have by now. */
  public void grow(long deviceBytes) {
    long present = mode.core().meter().view(Counter.DATA_BYTES).sizeBytes();
    if (deviceBytes > present) {
      throw new FxfsException(ErrorCode.INVALID, "the device has only " + present + " bytes");
    }
    mode.writable().checkpointer().grow(deviceBytes / BLOCK);
  }

  /** Discards all free space, and returns how many bytes that is. */
  public long trim(Discarder discarder) {
    WritableMode writable = mode.writable();
    writable.maintenance().drainGraveyards();
    return writable.checkpointer().trim(whileOwner(discarder));
  }

  /** From now on, discards space as it becomes reusable. Null turns that off. */
  public void discardWith(@Nullable Discarder discarder) {
    if (mode instanceof WritableMode writable) {
      writable.checkpointer().discardWith(discarder == null ? null : whileOwner(discarder));
    }
  }

  /** Merges each tree into one layer, which frees the space of dead records. */
  public void compact() {
    mode.writable().maintenance().compactFully();
  }

  /** Reads all that is stored and reports the damage, while other work goes on. */
  public void scrub(ScrubListener listener) {
    Core core = mode.core();
    DataBlocks blocks = new DataBlocks(core.meter().view(Counter.DATA_BYTES));
    Scrub scrub = new Scrub(blocks, mode.counters(), listener);
    mode.scrubCheckpoint(scrub);
    scrub.layers(core.forest().root(), null);
    scrub.layers(core.forest().allocator(), null);
    scrub.volumes(volumes);
  }

  /** Does now what idle time would do. */
  public void settle() {
    mode.writable().maintenance().settle();
  }

  /** Hands all that has committed to the host's cache now, as a thread does within milliseconds. */
  public void writeTail() {
    mode.writable().log().writeTail();
  }

  /** Makes durable every transaction that has committed. */
  public void sync() {
    mode.sync();
  }

  /**
   * From now on, a call that has returned is in the host's cache, and not only some milliseconds
   * later. This is for a mount whose kernel does not pass on {@code sync} and the unmount.
   */
  public void writeThrough() {
    if (mode instanceof WritableMode writable) {
      writable.maintenance().writeThrough();
    }
  }

  /**
   * Like {@link #close}, but leaves the journal for the next mount to replay. A copy of the device
   * that begins before this returns is then whole.
   */
  public void closeWithoutCheckpoint() {
    if (!closed.getAndSet(true) && mode instanceof WritableMode writable) {
      writable.maintenance().closeWithoutCheckpoint();
    }
  }

  /** Makes everything durable, or throws. No other call may be under way. */
  @Override
  public void close() {
    if (!closed.getAndSet(true)) {
      mode.close();
    }
  }

  /** A discard goes past the device, which alone knows whether another writer has taken it over. */
  private Discarder whileOwner(Discarder discarder) {
    BlockDevice device = mode.core().meter().view(Counter.DATA_BYTES);
    return (offsetBytes, lengthBytes) -> {
      device.write(0, ByteBuffer.allocate(0));
      discarder.discard(offsetBytes, lengthBytes);
    };
  }

  private Workshop workshop() {
    mode.core().health().checkWritable();
    return Objects.requireNonNull(workshop);
  }
}
