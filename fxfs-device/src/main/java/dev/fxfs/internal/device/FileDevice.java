package dev.fxfs.internal.device;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * An image file or a block device of the host, locked for one writer or many readers.
 *
 * <p>While it is open, nothing else in the process may open and close the same file: the host would
 * drop the lock. Opening it again through this class is safe.
 */
public final class FileDevice implements BlockDevice {
  // S_IFMT and S_IFBLK of stat(2).
  private static final int FILE_TYPE_MASK = 0xf000;
  private static final int BLOCK_DEVICE_TYPE = 0x6000;

  private final Path path;
  private final String name;
  private final LockedFile locked;
  private final boolean readOnly;
  private final boolean blockDevice;
  private final AtomicBoolean closed = new AtomicBoolean();
  private volatile long sizeBytes;

  private FileDevice(Path path, LockedFile locked, boolean readOnly, boolean blockDevice)
      throws IOException {
    this.path = path;
    this.name = HostErrors.name(path);
    this.locked = locked;
    this.readOnly = readOnly;
    this.blockDevice = blockDevice;
    this.sizeBytes = locked.file().sizeBytes();
  }

  /** Opens what is there, or fails at once with {@link ErrorCode#BUSY} when another holds it. */
  public static FileDevice open(Path path, boolean readOnly) {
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

  /** Durably grows or cuts an image file. No access to a part that is cut may be under way. */
  public synchronized void resize(long newSizeBytes) {
    requireWritable();
    requireSize(path, newSizeBytes);
    if (blockDevice) {
      throw HostErrors.refusal(ErrorCode.INVALID, path, "only an image file can be resized");
    }
    try {
      file().setSize(newSizeBytes);
      sizeBytes = newSizeBytes;
      file().force(true);
    } catch (IOException e) {
      throw HostErrors.failure(path, "resize", e);
    }
  }

  /** Takes up the room that another program has added, to a partition or to an image. */
  public synchronized void refreshSize() {
    try {
      sizeBytes = Math.max(sizeBytes, file().sizeBytes());
    } catch (IOException e) {
      throw HostErrors.failure(path, "measure", e);
    }
  }

  /**
   * Takes the lock back after other code in the process has opened and closed the file. If another
   * process has it by now, this fails with BUSY, and every later access fails too.
   */
  public void renewLock() {
    try {
      locked.renew(path);
    } catch (IOException e) {
      throw HostErrors.failure(path, "lock", e);
    }
  }

  /** What is equal for all paths of one file, and for no other file while that one is open. */
  public static Object identityOf(Path path) throws IOException {
    return LockedFile.keyOf(path);
  }

  /** The {@link #identityOf} the file that was opened, whatever has become of its path. */
  public Object identity() {
    return locked.key();
  }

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
  public void read(long offsetBytes, ByteBuffer into) {
    Bounds.check(name, sizeBytes, offsetBytes, into.remaining());
    try {
      file().read(offsetBytes, into);
    } catch (IOException e) {
      throw HostErrors.failure(path, "read at offset " + offsetBytes, e);
    }
  }

  @Override
  public void write(long offsetBytes, ByteBuffer from) {
    requireWritable();
    Bounds.check(name, sizeBytes, offsetBytes, from.remaining());
    try {
      file().write(offsetBytes, from);
    } catch (IOException e) {
      throw HostErrors.failure(path, "write at offset " + offsetBytes, e);
    }
  }

  @Override
  public void flush() {
    try {
      file().force(false);
    } catch (IOException e) {
      throw HostErrors.failure(path, "flush", e);
    }
  }

  @Override
  public void close() {
    if (closed.compareAndSet(false, true)) {
      try {
        locked.release();
      } catch (IOException e) {
        throw HostErrors.failure(path, "close", e);
      }
    }
  }

  @Override
  public String toString() {
    return name;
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
    if (isUnix(path)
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
    if (parent != null && isUnix(path)) {
      try (HostFile directory = new HostFile(parent, StandardOpenOption.READ)) {
        directory.force(true);
      }
    }
  }

  private static boolean isUnix(Path path) {
    return path.getFileSystem().supportedFileAttributeViews().contains("unix");
  }
}
