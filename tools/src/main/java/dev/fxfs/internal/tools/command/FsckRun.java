package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.tools.host.LockedDevice;
import java.nio.file.Path;

/** Checks or repairs a device that is not mounted. */
public final class FsckRun {
  private FsckRun() {}

  /** Writes only if it is to {@code repair} and finds something. */
  public static Report run(Path device, Fsck.Options options, boolean repair) {
    try (LockedDevice locked = LockedDevice.open(device, /* readOnly= */ !repair)) {
      try {
        return repair
            ? Fsck.repair(locked.device(), options)
            : Fsck.check(locked.device(), options);
      } catch (FxfsException e) {
        throw Messages.naming(device, e);
      }
    }
  }
}
