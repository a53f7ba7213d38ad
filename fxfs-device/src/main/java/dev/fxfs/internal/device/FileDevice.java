package dev.fxfs.internal.device;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * An image file or a block device of the host, for one writer or many readers. A file lock and the
 * {@link OwnerGuard} enforce that.
 */
public final class FileDevice implements ExtensibleDevice {
  // S_IFMT and S_IFBLK of stat(2).
  private static final int FILE_TYPE_MASK = 0xf000;
  private static final int BLOCK_DEVICE_TYPE = 0x6000;

  private final Path path;
  private final String name;
  private final LockedFile locked;
  private final @Nullable LockedFile backing;
  private final OwnerGuard guard;
  private final @Nullable UncachedReader uncached;
  private final boolean readOnly;
  private final boolean blockDevice;
  private final AtomicBoolean closed = new AtomicBoolean();
  private final Object sizeLock = new Object();
  private volatile long sizeBytes;
  private volatile boolean recovered;
  private volatile @Nullable DirectReader streams;

  private FileDevice(Path path, LockedFile locked, boolean readOnly, boolean blockDevice)
      throws IOException {
    this.path = path;
    this.name = Printable.line(path);
    this.locked = locked;
    this.readOnly = readOnly;
    this.blockDevice = blockDevice;
    this.sizeBytes = locked.file().sizeBytes();
    this.backing = blockDevice ? lockBackingFile(path, readOnly) : null;
    try {
      HostFile backingFile = backing == null ? null : backing.file();
      this.guard = new OwnerGuard(path, locked.file(), backingFile, blockDevice);
    } catch (IOException | RuntimeException e) {
      LockedFile.undo(this::releaseBackingFile, e);
      throw e;
    }
    this.uncached =
        guard.flushFailed() ? UncachedReader.open(path, readOnly ? null : locked.file()) : null;
    guard.start();
  }

  /**
   * Opens an existing device, or fails with {@link ErrorCode#BUSY} when another opener holds it.
   * Nothing is written before the first {@link #write} or {@link #claim}.
   */
  public static FileDevice open(Path path, boolean readOnly) {
    OwnerRecord unanswered = null;
    while (true) {
      FileDevice device = lock(path, readOnly);
      OwnerGuard guard = device.guard;
      ThreadId.State writer = guard.writerState();
      if (writer == ThreadId.State.ENDED
          || (writer == ThreadId.State.UNKNOWN && Objects.equals(guard.found(), unanswered))) {
        return device;
      }
      try (device) {
        if (writer == ThreadId.State.RUNNING) {
          throw guard.inUse();
        }
      }
      // If the writer is alive, it takes the lock that has just been released.
      unanswered = guard.found();
      OwnerGuard.awaitAnswer();
    }
  }

  private static FileDevice lock(Path path, boolean readOnly) {
    try {
      boolean blockDevice = requireFileOrBlockDevice(path);
      LockedFile locked = LockedFile.open(path, readOnly);
      try {
        return new FileDevice(path, locked, readOnly, blockDevice);
      } catch (IOException | RuntimeException e) {
        LockedFile.undo(locked::release, e);
        throw e;
      }
    } catch (IOException e) {
      throw HostErrors.failure(path, "open", e);
    }
  }

  /** Makes a new sparse image whose name and size are durable, or leaves nothing. */
  public static FileDevice create(Path path, long sizeBytes) {
    requireSize(path, sizeBytes);
    if (path.toString().isEmpty()) {
      throw new FxfsException(ErrorCode.INVALID, "the image's path is empty");
    }
    try {
      LockedFile locked = LockedFile.create(path);
      try {
        locked.file().setSize(sizeBytes);
        locked.file().force(true);
        syncParent(path);
        return new FileDevice(path, locked, false, false);
      } catch (IOException | RuntimeException e) {
        LockedFile.undo(() -> Files.delete(path), e);
        LockedFile.undo(locked::release, e);
        throw e;
      }
    } catch (IOException e) {
      throw HostErrors.failure(path, "create", e);
    }
  }

  /** Durably grows or truncates an image file. No access to the removed part may be under way. */
  public void resize(long newSizeBytes) {
    requireWritable();
    requireSize(path, newSizeBytes);
    if (blockDevice) {
      throw HostErrors.refusal(ErrorCode.INVALID, path, "only an image file can be resized");
    }
    synchronized (sizeLock) {
      try {
        guard.claimAndVerify();
        file().setSize(newSizeBytes);
        sizeBytes = newSizeBytes;
        file().force(true);
      } catch (IOException e) {
        throw HostErrors.failure(path, "resize", e);
      }
    }
  }

  @Override
  public void extendTo(long newSizeBytes) {
    synchronized (sizeLock) {
      refreshSize();
      // Also if it is large enough, since a process that was killed may not have flushed the size.
      resize(Math.max(sizeBytes, newSizeBytes));
    }
  }

  @Override
  public void refreshSize() {
    synchronized (sizeLock) {
      try {
        sizeBytes = Math.max(sizeBytes, file().sizeBytes());
      } catch (IOException e) {
        throw HostErrors.failure(path, "measure", e);
      }
    }
  }

  @Override
  public long hostFreeBytes() {
    return path.toFile().getUsableSpace();
  }

  /**
   * Stores the owner record as the first write would, and does nothing for a reader. Call it once
   * the file system is open. That way a file that is refused stays unchanged, and recovery has
   * already corrected what a failed flush left in the host's cache.
   *
   * @param undo closes what the caller has opened on the device, if this fails
   */
  public void claim(Runnable undo) {
    try {
      if (!readOnly) {
        guard.claimAndVerify();
        guard.setFlushFailed(false);
        recovered = true;
      }
    } catch (IOException | FxfsException e) {
      FxfsException failure =
          e instanceof IOException host
              ? HostErrors.failure(path, "record its writer", host)
              : (FxfsException) e;
      LockedFile.undo(undo::run, failure);
      throw failure;
    }
  }

  /** Whether the device names a writer that has not answered and is not known to have ended. */
  public boolean mayHaveUnseenWriter() {
    return guard.writerState() != ThreadId.State.ENDED;
  }

  /**
   * Makes large reads into aligned native buffers bypass the host's cache. Call it once, while the
   * path still leads to this device.
   */
  public void readStreamsDirectly() {
    streams = DirectReader.open(path);
  }

  /**
   * A key that is equal for all paths of one file, and differs from every other file's while that
   * one is open.
   */
  public static Object identityOf(Path path) throws IOException {
    return LockedFile.keyOf(path);
  }

  /** The {@link #identityOf} the file that was opened, whatever has become of its path. */
  public Object identity() {
    return locked.key();
  }

  @Override
  public boolean isBlockDevice() {
    return blockDevice;
  }

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public boolean isReadOnly() {
    return readOnly;
  }

  @Override
  public boolean isImage() {
    return !blockDevice;
  }

  @Override
  public void read(long offsetBytes, ByteBuffer into) {
    Bounds.check(name, sizeBytes, offsetBytes, into.remaining());
    try {
      HostFile file = file();
      DirectReader direct = streams;
      if (uncached != null && !recovered) {
        uncached.read(offsetBytes, into);
      } else if (direct == null || !direct.tryRead(offsetBytes, into)) {
        file.read(offsetBytes, into);
      }
    } catch (IOException e) {
      throw HostErrors.failure(path, "read at offset " + offsetBytes, e);
    }
    if (readOnly) {
      guard.verify();
    } else {
      guard.requireNoTakeover();
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    requireWritable();
    Bounds.check(name, sizeBytes, offsetBytes, from.remaining());
    if (OwnerGuard.covers(offsetBytes, from.remaining())) {
      throw HostErrors.refusal(ErrorCode.IO, path, "a write would destroy the owner record");
    }
    try {
      HostFile file = file();
      guard.claimAndVerify();
      file.write(offsetBytes, from);
    } catch (IOException e) {
      FxfsException failure = HostErrors.failure(path, "write at offset " + offsetBytes, e);
      throw !blockDevice && HostErrors.isNoSpace(path, e)
          ? new FxfsException(ErrorCode.NO_SPACE, String.valueOf(failure.getMessage()), e)
          : failure;
    }
  }

  @Override
  public void flush() {
    try {
      file().force(false);
    } catch (IOException e) {
      if (!readOnly && !closed.get()) {
        LockedFile.undo(() -> guard.setFlushFailed(true), e);
      }
      throw HostErrors.failure(path, "flush", e);
    }
  }

  @Override
  public void close() {
    if (closed.compareAndSet(false, true)) {
      try (Closeable unusedBacking = this::releaseBackingFile;
          Closeable unused = locked::release;
          uncached;
          DirectReader unusedStreams = streams) {
        guard.close();
      } catch (IOException e) {
        throw HostErrors.failure(path, "close", e);
      }
    }
  }

  @Override
  public String toString() {
    return name;
  }

  /** A loop device has a cache of its own, so the image behind it must have no other user. */
  private static @Nullable LockedFile lockBackingFile(Path path, boolean readOnly)
      throws IOException {
    LoopBacking loop = LoopBacking.of((Long) Files.getAttribute(path, "unix:rdev")).orElse(null);
    try {
      // Devices that cover parts of one file share its lock, which still keeps its writers out.
      return loop == null ? null : LockedFile.open(loop.file(), readOnly || !loop.whole());
    } catch (FxfsException e) {
      throw e.in(Printable.line(path) + " is a loop device");
    } catch (IOException outOfReach) {
      // This user may still use the device itself.
      return null;
    }
  }

  private void releaseBackingFile() throws IOException {
    if (backing != null) {
      backing.release();
    }
  }

  /** Another reader may keep the shared descriptor open after this one has closed. */
  private HostFile file() throws ClosedChannelException {
    if (closed.get()) {
      throw new ClosedChannelException();
    }
    return locked.file();
  }

  private void requireWritable() {
    if (readOnly) {
      throw HostErrors.refusal(ErrorCode.READ_ONLY, path, "opened read-only");
    }
  }

  private static void requireSize(Path path, long sizeBytes) {
    if (sizeBytes < 0) {
      throw HostErrors.refusal(ErrorCode.INVALID, path, "the size " + sizeBytes + " is negative");
    }
  }

  /** Returns whether it is a block device. Asked before opening, since opening a FIFO may hang. */
  private static boolean requireFileOrBlockDevice(Path path) throws IOException {
    BasicFileAttributes attributes = Files.readAttributes(path, BasicFileAttributes.class);
    if (attributes.isRegularFile()) {
      return false;
    }
    if (HostFile.isUnix(path)
        && Files.getAttribute(path, "unix:mode") instanceof Integer mode
        && (mode & FILE_TYPE_MASK) == BLOCK_DEVICE_TYPE) {
      return true;
    }
    String what = attributes.isDirectory() ? "a directory, not" : "not";
    throw HostErrors.refusal(ErrorCode.INVALID, path, what + " an image file or a block device");
  }

  private static void syncParent(Path path) throws IOException {
    Path parent = path.toAbsolutePath().getParent();
    // Other hosts cannot open a directory.
    if (parent != null && HostFile.isUnix(path)) {
      try (HostFile directory = new HostFile(parent, StandardOpenOption.READ)) {
        directory.force(true);
      }
    }
  }
}
