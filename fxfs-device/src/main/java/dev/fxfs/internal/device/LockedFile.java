package dev.fxfs.internal.device;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.HashMap;
import java.util.Map;

/**
 * The process's one descriptor of a file, with its {@code fcntl} lock: one writer or many readers.
 *
 * <p>Closing any descriptor of a file drops the process's lock on it, so a second opener must be
 * refused, or given the first one's descriptor, before it opens anything. The lock belongs to the
 * process, and so the registry has to be static.
 */
final class LockedFile {
  @GuardedBy("LockedFile.class")
  private static final Map<Object, LockedFile> OPEN = new HashMap<>();

  private final Object key;
  private final HostFile file;
  private final boolean shared;

  @GuardedBy("LockedFile.class")
  private int users = 1;

  private LockedFile(Object key, HostFile file, boolean shared) {
    this.key = key;
    this.file = file;
    this.shared = shared;
  }

  static synchronized LockedFile open(Path path, boolean readOnly) throws IOException {
    Object key = keyOf(path);
    LockedFile held = OPEN.get(key);
    if (held != null) {
      if (!readOnly || !held.shared) {
        throw HostErrors.refusal(ErrorCode.BUSY, path, "already open in this process");
      }
      held.users++;
      return held;
    }
    HostFile file = readOnly ? new HostFile(path, READ) : new HostFile(path, READ, WRITE);
    try {
      if (!key.equals(keyOf(path))) {
        throw HostErrors.refusal(ErrorCode.BUSY, path, "replaced while it was being opened");
      }
      return lock(path, key, file, readOnly);
    } catch (IOException | RuntimeException e) {
      undo(file, e);
      throw e;
    }
  }

  /** Makes an empty file for one writer, or leaves none. */
  static synchronized LockedFile create(Path path) throws IOException {
    HostFile file = new HostFile(path, CREATE_NEW, READ, WRITE);
    try {
      return lock(path, keyOf(path), file, false);
    } catch (IOException | RuntimeException e) {
      undo(() -> Files.delete(path), e);
      undo(file, e);
      throw e;
    }
  }

  /** Runs a step of cleaning up without letting it hide the failure that called for it. */
  static void undo(Closeable step, Exception failure) {
    try {
      step.close();
    } catch (IOException | FxfsException e) {
      failure.addSuppressed(e);
    }
  }

  Object key() {
    return key;
  }

  HostFile file() {
    return file;
  }

  /** Called once for each {@link #open} or {@link #create}; the last call unlocks. */
  void release() throws IOException {
    synchronized (LockedFile.class) {
      if (--users == 0) {
        OPEN.remove(key);
        file.close();
      }
    }
  }

  @GuardedBy("LockedFile.class")
  private static LockedFile lock(Path path, Object key, HostFile file, boolean shared)
      throws IOException {
    if (!file.tryLock(shared)) {
      throw HostErrors.refusal(
          ErrorCode.BUSY, path, "in use by " + OwnerGuard.holderOf(path, file));
    }
    LockedFile locked = new LockedFile(key, file, shared);
    OPEN.put(key, locked);
    return locked;
  }

  static Object keyOf(Path path) throws IOException {
    Object key = Files.readAttributes(path, BasicFileAttributes.class).fileKey();
    return key != null ? key : path.toRealPath();
  }
}
