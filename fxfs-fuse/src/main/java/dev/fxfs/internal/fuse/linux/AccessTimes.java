package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.posix.AccessTimePolicy;
import dev.fxfs.internal.posix.Vfs;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps access times, which FUSE leaves to the server. A read from the kernel's cache is missed.
 */
public final class AccessTimes {
  private static final Logger LOG = LoggerFactory.getLogger(AccessTimes.class);
  private static final int O_NOATIME = 01000000;
  private static final int O_WRONLY = 1;

  private final Vfs vfs;
  private final AccessTimePolicy files;
  private final AccessTimePolicy directories;

  public AccessTimes(Vfs vfs, List<String> mountOptions) {
    boolean skipsDirectories =
        mountOptions.lastIndexOf("nodiratime") > mountOptions.lastIndexOf("diratime");
    this.vfs = vfs;
    this.files = AccessTimePolicy.of(mountOptions);
    this.directories = skipsDirectories ? AccessTimePolicy.NEVER : files;
  }

  /** Ignores write-only files, which the write-back cache reads to fill a partly written page. */
  public void noteRead(long inode, int openFlags) {
    if ((openFlags & (O_NOATIME | O_WRONLY)) == 0) {
      note(inode, files);
    }
  }

  public void noteListing(long directory, int openFlags) {
    if ((openFlags & O_NOATIME) == 0) {
      note(directory, directories);
    }
  }

  /** A failure is only logged: files must stay readable on a device whose writes fail. */
  private void note(long inode, AccessTimePolicy policy) {
    try {
      vfs.noteAccess(inode, policy);
    } catch (RuntimeException e) {
      LOG.warn("cannot set the access time of inode {}: {}", inode, e.getMessage());
    }
  }
}
