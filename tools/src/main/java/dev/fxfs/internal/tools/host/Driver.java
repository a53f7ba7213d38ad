package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.jnr.JnrMount;
import dev.fxfs.internal.fuse.kernel.KernelMount;
import dev.fxfs.internal.fuse.kernel.Latencies;
import dev.fxfs.internal.fuse.kernel.MountRequest;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The ways to serve a file system to the kernel. */
public enum Driver {
  KERNEL("kernel"),
  JNR_FUSE("jnr-fuse");

  /** A started driver. Its components do what {@link KernelMount}'s methods of these names do. */
  record Running(
      Runnable awaitEnd,
      Runnable abort,
      Cache cache,
      WriteBacks writeBacks,
      Supplier<List<Latencies.Histogram>> latencies) {}

  /** The kernel's cache of a mount's names, attributes and pages. */
  interface Cache {
    void invalidate(long inode, @Nullable Name name);
  }

  private final String spelling;

  Driver(String spelling) {
    this.spelling = spelling;
  }

  /** What users call it. */
  public String spelling() {
    return spelling;
  }

  /** Throws, with the cause in one line, if this user cannot use it here. */
  public void checkAvailable() {
    KernelMount.checkAvailable();
    if (this == JNR_FUSE) {
      JnrMount.checkAvailable();
    }
  }

  Running start(Vfs vfs, MountRequest request) {
    if (this == KERNEL) {
      KernelMount mount = KernelMount.start(vfs, request);
      return new Running(
          mount::awaitEnd, mount::abort, mount::invalidate, mount.writeBacks(), mount::latencies);
    }
    List<String> flags = new ArrayList<>(request.genericFlags());
    if (request.readOnly()) {
      flags.add("ro");
    }
    JnrMount mount =
        JnrMount.start(
            vfs,
            request.source(),
            request.mountPoint(),
            request.allowOther(),
            flags,
            request.server());
    return new Running(
        mount::awaitEnd,
        mount::abort,
        (inode, name) -> {
          throw cannotInvalidate();
        },
        mount.writeBacks(),
        List::of);
  }

  /** libfuse 2 has no way to tell the kernel, which would go on showing the old names. */
  static FxfsException cannotInvalidate() {
    return new FxfsException(
        ErrorCode.BUSY,
        "the volume is mounted with the jnr-fuse driver; change it through the mount, or unmount"
            + " it");
  }
}
