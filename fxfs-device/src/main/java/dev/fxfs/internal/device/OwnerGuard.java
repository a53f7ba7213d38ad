package dev.fxfs.internal.device;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a device to one writer where its {@code fcntl} lock cannot: the host drops that lock when
 * the process closes any descriptor of the file, and each device node has a lock of its own.
 *
 * <ol>
 *   <li>A writer stores an {@link OwnerRecord} before its first write. The record names a thread
 *       that runs until the device is closed, and openers are refused while they see that thread.
 *   <li>An opener that cannot see the thread, as in another pid namespace, gives the writer time to
 *       answer. The thread answers by taking a dropped lock again, or by overwriting a claim made
 *       through another device node. Otherwise it writes nothing, and reads only from the host's
 *       cache.
 *   <li>A writer checks the record before each write, and a reader after each read. So a process
 *       whose device was taken over, because it was stopped or only reads, fails and does no harm.
 * </ol>
 *
 * <p>Thread-safe.
 */
final class OwnerGuard {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** The last two blocks of the second superblock's slot hold the claim and the record. */
  private static final long END_BYTES = (8 << 20) + (512 << 10);

  private static final long RECORD_OFFSET = END_BYTES - BLOCK;
  private static final long CLAIM_OFFSET = RECORD_OFFSET - BLOCK;

  private static final Duration POLL_INTERVAL = Duration.ofMillis(200);

  /** Several polls, so that a busy writer still answers. Only an opener after a crash waits. */
  private static final Duration ANSWER_TIME = POLL_INTERVAL.multipliedBy(6);

  private final Path path;
  private final HostFile file;
  private final @Nullable HostFile backingFile;
  private final boolean blockDevice;
  private final StorageId storage;
  private final long token = new SplittableRandom().nextLong();
  private final CompletableFuture<ThreadId> pollerId = new CompletableFuture<>();
  private final Thread poller = new Thread(this::pollUntilClosed, "fxfs-owner");
  private final @Nullable OwnerRecord found;

  /** The sector as this opener found or last wrote it. */
  private volatile byte[] expected;

  private volatile boolean claimed;
  private volatile boolean closed;

  /** Why every access fails, once another writer has had the device. */
  private volatile @Nullable String takeover;

  @GuardedBy("this")
  private boolean flushFailed;

  /** The caller holds the files' locks, and calls {@link #close} before it gives them up. */
  OwnerGuard(Path path, HostFile file, @Nullable HostFile backingFile, boolean blockDevice)
      throws IOException {
    this.path = path;
    this.file = file;
    this.backingFile = backingFile;
    this.blockDevice = blockDevice;
    storage = StorageId.of(path, blockDevice);
    expected = readSector(file, RECORD_OFFSET);
    found = OwnerRecord.decode(expected);
    flushFailed = found != null && found.flushFailed();
    poller.setDaemon(true);
  }

  void start() {
    poller.start();
  }

  /** Names whoever holds the lock that the caller could not get. */
  static String holderOf(Path path, HostFile file) {
    return LockHolders.ofLock(path).orElseGet(() -> writerIn(readSector(file, RECORD_OFFSET)));
  }

  static boolean covers(long offsetBytes, int length) {
    return offsetBytes < END_BYTES && offsetBytes + length > CLAIM_OFFSET;
  }

  /** Waits for a writer that cannot be seen to answer. An interrupt does not shorten the wait. */
  static void awaitAnswer() {
    new CompletableFuture<Boolean>()
        .completeOnTimeout(true, ANSWER_TIME.toMillis(), TimeUnit.MILLISECONDS)
        .join();
  }

  /** The record that was there at the opening. */
  @Nullable OwnerRecord found() {
    return found;
  }

  /** Whether the writer in the record that was found still has this device. */
  ThreadId.State writerState() {
    OwnerRecord.Writer writer = found == null ? null : found.writer();
    if (writer == null || writer.storage().isAnotherImageThan(storage)) {
      return ThreadId.State.ENDED;
    }
    ThreadId.State state = writer.thread().stateSeenBy(ThreadId.current());
    // The running writer may have the original of which this is a copy.
    boolean unsure = state == ThreadId.State.RUNNING && !writer.storage().equals(storage);
    return unsure ? ThreadId.State.UNKNOWN : state;
  }

  FxfsException inUse() {
    String writer = writerIn(readSector(file, RECORD_OFFSET));
    return HostErrors.refusal(ErrorCode.BUSY, path, "in use by " + writer);
  }

  /** Call before each write. */
  void claimAndVerify() throws IOException {
    try {
      if (!claimed) {
        claim();
      }
    } catch (IOException e) {
      // The image must open for a trim to make room. Until a later write can store the first
      // record, the lock is its only guard, as it was for the release that made it.
      if (found != null || blockDevice || !HostErrors.isNoSpace(path, e)) {
        throw e;
      }
    }
    verify();
  }

  /**
   * Of several openers that race through different device nodes, at most one succeeds. Each stores
   * its claim, then its record if the old one is unchanged, and wins if its claim is still there.
   */
  private synchronized void claim() throws IOException {
    if (claimed || takeover != null || file.sizeBytes() < END_BYTES) {
      return;
    }
    if (!isRecordUnchanged()) {
      throw inUse();
    }
    writeClaim();
    if (blockDevice && writerState() == ThreadId.State.UNKNOWN) {
      awaitAnswer();
    }
    if (hasLostClaim() || !isRecordUnchanged()) {
      throw inUse();
    }
    writeRecord(self());
    if (hasLostClaim()) {
      takeover = "another process that opened it at the same moment";
    }
    claimed = true;
    flushToBackingFile();
  }

  synchronized boolean flushFailed() {
    return flushFailed;
  }

  /** Tells later openers whether to trust the host's cache, unless the file has no record. */
  synchronized void setFlushFailed(boolean failed) throws IOException {
    if (failed == flushFailed) {
      return;
    }
    flushFailed = failed;
    if (claimed) {
      verify();
      writeRecord(self());
    } else if (found != null) {
      claim();
    }
  }

  /** Fails if another writer has had the device since it was opened here. */
  void verify() {
    if (takeover == null && !Arrays.equals(readSector(file, RECORD_OFFSET), expected)) {
      noteTakeover();
    }
    requireNoTakeover();
  }

  /** Like {@link #verify}, but relies on the last poll and does not read the device. */
  void requireNoTakeover() {
    String writer = takeover;
    if (writer != null) {
      throw HostErrors.refusal(ErrorCode.IO, path, "taken over by " + writer + "; open it again");
    }
  }

  /** Records that the device is free. If that fails, the old record expires with its thread. */
  void close() throws IOException {
    try {
      synchronized (this) {
        closed = true;
        if (claimed && isRecordUnchanged()) {
          writeRecord(null);
          flushToBackingFile();
        }
      }
    } finally {
      LockSupport.unpark(poller);
    }
  }

  private synchronized void noteTakeover() {
    if (takeover == null && !isRecordUnchanged()) {
      takeover = writerIn(readSector(file, RECORD_OFFSET));
    }
  }

  /** Damage to the sector is no sign of another writer. */
  @GuardedBy("this")
  private boolean isRecordUnchanged() {
    byte[] sector = readSector(file, RECORD_OFFSET);
    return Arrays.equals(sector, expected) || OwnerRecord.decode(sector) == null;
  }

  private void pollUntilClosed() {
    pollerId.complete(ThreadId.current());
    while (!closed) {
      // An application may interrupt all its threads, and this one must not end or spin.
      Thread.interrupted();
      LockSupport.parkNanos(POLL_INTERVAL.toNanos());
      try {
        poll();
      } catch (IOException | FxfsException | OutOfMemoryError e) {
        // The next poll tries again, and the device's users meet the same failure themselves.
      }
    }
  }

  private synchronized void poll() throws IOException {
    if (closed) {
      return;
    }
    verify();
    file.relock();
    if (backingFile != null) {
      backingFile.relock();
    }
    if (claimed && blockDevice && !holdsClaim()) {
      writeClaim();
    }
  }

  private OwnerRecord.Writer self() {
    return new OwnerRecord.Writer(LockHolders.hostName(), pollerId.join(), storage);
  }

  private boolean holdsClaim() {
    return new ByteReader(readSector(file, CLAIM_OFFSET)).u64() == token;
  }

  /** A sector that cannot be read is no sign of another writer. */
  private boolean hasLostClaim() {
    ByteBuffer sector = ByteBuffer.allocate(OwnerRecord.BYTES);
    try {
      file.read(CLAIM_OFFSET, sector);
      return sector.getLong(0) != token;
    } catch (IOException unreadable) {
      return false;
    }
  }

  private void writeClaim() throws IOException {
    file.write(CLAIM_OFFSET, ByteBuffer.allocate(BLOCK).putLong(0, token));
  }

  @GuardedBy("this")
  private void writeRecord(OwnerRecord.@Nullable Writer writer) throws IOException {
    byte[] block = Arrays.copyOf(new OwnerRecord(token, flushFailed, writer).encode(), BLOCK);
    file.write(RECORD_OFFSET, ByteBuffer.wrap(block));
    expected = Arrays.copyOf(block, OwnerRecord.BYTES);
  }

  /** The record need not be durable, but a loop device and its image have separate caches. */
  private void flushToBackingFile() throws IOException {
    if (blockDevice) {
      file.force(false);
    }
  }

  private static String writerIn(byte[] sector) {
    OwnerRecord record = OwnerRecord.decode(sector);
    return record == null || record.writer() == null
        ? "another process"
        : LockHolders.describe(record.writer());
  }

  /** Zeros if the device is too short or the sector is bad, which must not lock the user out. */
  private static byte[] readSector(HostFile file, long offsetBytes) {
    byte[] sector = new byte[OwnerRecord.BYTES];
    try {
      file.read(offsetBytes, ByteBuffer.wrap(sector));
      return sector;
    } catch (IOException e) {
      return new byte[OwnerRecord.BYTES];
    }
  }
}
