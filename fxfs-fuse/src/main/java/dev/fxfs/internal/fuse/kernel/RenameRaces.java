package dev.fxfs.internal.fuse.kernel;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.CallingThread;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Detects when another mount renames a file between the two lookups of the same rename here. The
 * kernel would take the two names for links to one file, and report success without a request. So
 * two programs that claim a file by renaming it would both think that they had it. Thread-safe.
 */
final class RenameRaces {
  /** An evicted entry belongs to a call that ended long ago. */
  private static final int MAX_THREADS = 4096;

  /** The kernel asks twice for a name that it has cached: to check it, and then afresh. */
  private static final int MAX_REFUSALS = 2;

  /** A thread's latest lookup, made in the system call that {@code call} describes. */
  private record Lookup(String call, long directory, Name name, long inode, int refusals) {}

  private final Vfs vfs;

  /** By thread, oldest first. */
  @GuardedBy("this")
  private final Map<Integer, Lookup> latest = new LinkedHashMap<>();

  RenameRaces(Vfs vfs) {
    this.vfs = vfs;
  }

  /**
   * Notes a lookup that has found an inode, or 0. Returns whether it must fail with ESTALE, on
   * which the kernel starts the rename again.
   */
  boolean lostRace(int thread, long directory, Name name, long inode) {
    Lookup first = take(thread);
    String call = inode == 0 ? null : CallingThread.renameCall(thread);
    if (call == null) {
      return false;
    }
    if (first != null
        && first.call().equals(call)
        && first.inode() == inode
        && first.refusals() < MAX_REFUSALS
        && !stillResolves(first)) {
      put(thread, new Lookup(call, first.directory(), first.name(), inode, first.refusals() + 1));
      return true;
    }
    put(thread, new Lookup(call, directory, name, inode, 0));
    return false;
  }

  private boolean stillResolves(Lookup lookup) {
    Inode now;
    try {
      now = vfs.lookup(lookup.directory(), lookup.name());
    } catch (FxfsException directoryIsGoneOrUnreadable) {
      return false;
    }
    if (now != null) {
      vfs.forget(now.id(), 1);
    }
    return now != null && now.id() == lookup.inode();
  }

  private synchronized @Nullable Lookup take(int thread) {
    return latest.remove(thread);
  }

  private synchronized void put(int thread, Lookup lookup) {
    latest.put(thread, lookup);
    if (latest.size() > MAX_THREADS) {
      latest.remove(latest.keySet().iterator().next());
    }
  }
}
