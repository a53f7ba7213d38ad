package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.s3.client.ObjectStorage;
import dev.fxfs.internal.s3.client.S3Credentials;
import dev.fxfs.internal.s3.client.S3Storage;
import dev.fxfs.internal.s3.client.S3Url;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.Arrays;
import java.util.TreeMap;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.jspecify.annotations.Nullable;

/**
 * A thin block device in object storage. Thread-safe.
 *
 * <p>Only {@link #publish} makes writes durable. Once it has been called for a name, the device
 * also publishes by itself, so that a cut loses little. Closing drops what is not published.
 *
 * <p>After a failed change, or once the server has not answered, every call repeats that failure.
 * It is BUSY if another writer has published first. So a caller whose engine has failed learns the
 * cause from {@link #checkHealthy}.
 */
public final class ObjectDevice implements BlockDevice {
  /** The size of a new device. Only what is written takes space. */
  public static final long SIZE_BYTES = 16L << 40;

  private static final byte[] ZEROS = new byte[BLOCK_BYTES];

  /** How a device is opened. */
  public enum Access {
    /** Keeps the state that it finds, and stores a pin for that if it may. */
    READ,
    WRITE,
    /** As {@link #WRITE}, but a name that is free gives a device of zeros. */
    CREATE
  }

  private final ObjectStorage storage;
  private final HeadObjects heads;
  private final @Nullable ReaderPin pin;
  private final DeviceLimits limits;
  private final long writerId;
  private final boolean wasCut;
  private final PagedTable table;
  private final BlockLocations locations;
  private final StoredBlocks stored;
  private final PackWriter writer;
  private final PackRewriter rewriter;
  private final PackCollector collector;
  private final AtomicReference<@Nullable FxfsException> failure = new AtomicReference<>();

  /** Reads share it. Its write lock guards the table, the writer and the fields below. */
  private final ReadWriteLock lock = new ReentrantReadWriteLock();

  private volatile long sizeBlocks;
  private volatile long generation;
  private long unpublishedBlocks;
  private boolean isChanged;

  private ObjectDevice(
      ObjectStorage storage,
      HeadObjects heads,
      DeviceHead head,
      @Nullable ReaderPin pin,
      DeviceLimits limits,
      long writerId,
      Executor threads) {
    this.storage = storage;
    this.heads = heads;
    this.pin = pin;
    this.limits = limits;
    this.writerId = writerId;
    sizeBlocks = head.sizeBlocks();
    generation = head.generation();
    wasCut = head.isInterim();
    PackUploads uploads = new PackUploads(storage, threads);
    PackReader reader = new PackReader(storage, uploads, heads);
    table = new PagedTable(reader, head.entries());
    PackTable packs = new PackTable(table, limits);
    locations = new BlockLocations(table, packs);
    stored = new StoredBlocks(reader, packs, locations, threads);
    writer =
        new PackWriter(
            table, packs, locations, uploads, limits, new PackName(head.nextPack(), writerId));
    rewriter = new PackRewriter(table, packs, locations, reader, writer, limits);
    collector = new PackCollector(storage, packs, threads, writerId, head);
  }

  public static ObjectDevice open(S3Url url, S3Credentials credentials, Access access) {
    return open(new S3Storage(url, credentials), access);
  }

  /** Fails with NOT_FOUND if the name is free, and with NOT_FXFS if it holds something else. */
  public static ObjectDevice open(ObjectStorage storage, Access access) {
    // Its idle threads end by themselves.
    Executor threads = Executors.newCachedThreadPool(ObjectDevice::daemon);
    return open(storage, access, DeviceLimits.DEFAULT, new SecureRandom().nextLong(), threads);
  }

  /** No two openings of a name may have the same {@code id}. */
  static ObjectDevice open(
      ObjectStorage storage, Access access, DeviceLimits limits, long id, Executor threads) {
    HeadObjects heads = new HeadObjects(storage);
    DeviceHead head = load(storage, heads, access);
    if (access != Access.READ) {
      return new ObjectDevice(storage, heads, head, null, limits, id, threads);
    }
    // The first reading only showed that the name is ours, and so may get a pin.
    ReaderPin pin = new ReaderPin(storage, id, ObjectDevice::daemon);
    try {
      return new ObjectDevice(
          storage, heads, load(storage, heads, access), pin, limits, id, threads);
    } catch (RuntimeException e) {
      pin.close();
      throw e;
    }
  }

  /** Whether nothing has been published under this name yet. */
  public boolean isNew() {
    return generation == 0;
  }

  /**
   * Whether the last writer ended after the device had published by itself. Free blocks may then
   * still be stored, so the next writer should have its engine trim them.
   */
  public boolean wasCut() {
    return wasCut;
  }

  @Override
  public long sizeBytes() {
    return sizeBlocks * BLOCK_BYTES;
  }

  @Override
  public boolean isReadOnly() {
    return pin != null;
  }

  /** The requests and bytes so far. */
  public ObjectStorage.Traffic traffic() {
    return storage.traffic();
  }

  /** Throws the failure that has ended the use of this device, if any. */
  public void checkHealthy() {
    FxfsException cause = failure.get();
    if (cause != null) {
      throw new FxfsException(cause.code(), String.valueOf(cause.getMessage()), cause);
    }
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    checkRange(offsetBytes, into.remaining());
    lock.readLock().lock();
    try {
      checkHealthy();
      for (long block = offsetBytes / BLOCK_BYTES; into.hasRemaining(); ) {
        block += readInGroup(block, into);
      }
    } catch (FxfsException e) {
      // Otherwise each further read would wait for the timeout, and pass for damage.
      if (e.code() == ErrorCode.BUSY || ObjectStorage.isUnreachable(e)) {
        failure.compareAndSet(null, e);
      }
      throw e.code() == ErrorCode.CORRUPT
          ? new FxfsException(ErrorCode.IO, String.valueOf(e.getMessage()), e)
          : e;
    } finally {
      lock.readLock().unlock();
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    checkRange(offsetBytes, from.remaining());
    change(
        () -> {
          long block = offsetBytes / BLOCK_BYTES;
          long zerosFrom = block;
          for (; from.hasRemaining(); block++) {
            byte[] bytes = new byte[BLOCK_BYTES];
            from.get(bytes);
            if (!Arrays.equals(bytes, ZEROS)) {
              writer.discard(zerosFrom, block);
              writer.write(block, bytes);
              zerosFrom = block + 1;
              unpublishedBlocks++;
              isChanged = true;
            }
          }
          isChanged |= writer.discard(zerosFrom, block);
          if (unpublishedBlocks >= limits.publishBlocks()
              && !isNew()
              && storeState(/* isInterim= */ true)) {
            collectIfAble();
          }
        });
  }

  /** Makes a range read as zeros, and frees its space. Give this to the engine as its discarder. */
  public void discard(long offsetBytes, long lengthBytes) {
    checkRange(offsetBytes, lengthBytes);
    change(
        () ->
            isChanged |=
                writer.discard(
                    offsetBytes / BLOCK_BYTES, (offsetBytes + lengthBytes) / BLOCK_BYTES));
  }

  /** Makes the device at least this large. The engine must then be grown too. */
  public void grow(long newSizeBytes) {
    long blocks = newSizeBytes / BLOCK_BYTES;
    if (blocks > TableKey.MAX_INDEX * BlockLocations.GROUP_BLOCKS) {
      throw new FxfsException(ErrorCode.INVALID, "a backup cannot have " + newSizeBytes + " bytes");
    }
    change(
        () -> {
          isChanged |= blocks > sizeBlocks;
          sizeBlocks = Math.max(sizeBlocks, blocks);
        });
  }

  /** Sends nothing: writes are published in their order, which is all that the engine needs. */
  @Override
  public void flush() {
    checkHealthy();
  }

  /**
   * Makes all writes and discards durable, and gives back a bounded amount of space. It makes no
   * request if nothing has changed.
   */
  public void publish() {
    change(
        () -> {
          if ((isChanged || isNew()) && storeState(/* isInterim= */ false) && collectIfAble()) {
            try {
              // Otherwise the next writer would spend its bounded work on the same packs.
              storeHead(/* isInterim= */ false);
            } catch (FxfsException e) {
              // What the caller wrote is safe, but the head is no longer known to be ours.
              failure.compareAndSet(null, e);
            }
          }
        });
  }

  /** Publishes until all space is back that is worth it, and that no reader holds. For a prune. */
  public void reclaim() {
    change(
        () -> {
          // Packs that this call makes do not keep it going.
          long firstNewPack = writer.nextPack();
          boolean isCollected;
          do {
            if (!storeState(/* isInterim= */ false)) {
              throw heads.overtaken();
            }
            isCollected = collector.collect();
          } while (rewriter.isDue(firstNewPack) || (isCollected && collector.hasDead()));
          if (isCollected) {
            storeHead(/* isInterim= */ false);
          }
        });
  }

  /** Drops what has not been published. */
  @Override
  public void close() {
    lock.writeLock().lock();
    try {
      failure.compareAndSet(
          null, new FxfsException(ErrorCode.IO, storage.location() + " is closed"));
      if (pin != null) {
        pin.close();
      }
    } finally {
      lock.writeLock().unlock();
    }
  }

  /** True if dead packs were deleted. Only {@link #reclaim} reports a failure to do so. */
  private boolean collectIfAble() {
    try {
      return collector.collect();
    } catch (FxfsException e) {
      return false;
    }
  }

  /** True if both copies of the head have the state, so that what it lacks may be deleted. */
  private boolean storeState(boolean isInterim) {
    collector.findLeftoversOnce();
    if (rewriter.isDue(Long.MAX_VALUE)) {
      rewriter.rewriteSome();
    }
    return storeHead(isInterim);
  }

  private boolean storeHead(boolean isInterim) {
    writer.finish();
    long nextPack = writer.nextPack();
    DeviceHead head =
        new DeviceHead(
            generation + 1,
            writerId,
            sizeBlocks,
            nextPack,
            collector.sweepFrom(),
            isInterim,
            table.latest());
    boolean isCopied = heads.store(head);
    generation = head.generation();
    unpublishedBlocks = 0;
    isChanged = isInterim;
    return isCopied;
  }

  /** Reads to the end of {@code into} or of the block's group, and returns how many blocks. */
  private int readInGroup(long block, ByteBuffer into) {
    long[] group = locations.group(block / BlockLocations.GROUP_BLOCKS);
    int first = (int) (block % BlockLocations.GROUP_BLOCKS);
    int count = Math.min(group.length - first, into.remaining() / BLOCK_BYTES);
    for (int i = 0, run; i < count; i += run) {
      byte[] buffered = writer.buffered(block + i);
      long location = group[first + i];
      run = 1;
      if (buffered != null || location == 0) {
        into.put(buffered == null ? ZEROS : buffered);
      } else {
        while (i + run < count
            && group[first + i + run] == location + run
            && writer.buffered(block + i + run) == null) {
          run++;
        }
        stored.read(block + i, location, run, into);
      }
    }
    return count;
  }

  /** A change that fails may be half done, so nothing is read or published after it. */
  private void change(Runnable work) {
    if (isReadOnly()) {
      throw new FxfsException(ErrorCode.READ_ONLY, storage.location() + " is open for reading");
    }
    lock.writeLock().lock();
    try {
      checkHealthy();
      work.run();
    } catch (FxfsException e) {
      failure.compareAndSet(null, e);
      throw e;
    } catch (RuntimeException | Error e) {
      failure.compareAndSet(
          null,
          new FxfsException(ErrorCode.IO, storage.location() + ": " + Messages.describe(e), e));
      throw e;
    } finally {
      lock.writeLock().unlock();
    }
  }

  private void checkRange(long offsetBytes, long lengthBytes) {
    if (offsetBytes < 0 || lengthBytes < 0 || (offsetBytes | lengthBytes) % BLOCK_BYTES != 0) {
      throw new IllegalArgumentException(
          lengthBytes + " bytes at " + offsetBytes + " are not whole blocks");
    }
    if (lengthBytes > sizeBytes() - offsetBytes) {
      throw new FxfsException(
          ErrorCode.IO, lengthBytes + " bytes at " + offsetBytes + " lie past the device's end");
    }
  }

  private static DeviceHead load(ObjectStorage storage, HeadObjects heads, Access access) {
    DeviceHead head = heads.load();
    if (head == null && access != Access.CREATE) {
      throw new FxfsException(ErrorCode.NOT_FOUND, storage.location() + ": there is no backup");
    }
    return head == null
        ? new DeviceHead(0, 0, SIZE_BYTES / BLOCK_BYTES, 1, 0, false, new TreeMap<>())
        : head;
  }

  private static Thread daemon(Runnable work) {
    Thread thread = new Thread(work, "fxfs-s3-device");
    thread.setDaemon(true);
    return thread;
  }
}
