package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tools.host.LockedDevice;
import java.nio.file.Path;

/** Checks or repairs a device that is not mounted. */
public final class FsckRun {
  private FsckRun() {}

  /** Writes only if it is to {@code repair} and finds something. */
  public static Report run(Path device, Fsck.Options options, boolean repair) {
    try (LockedDevice locked = LockedDevice.open(device, /* readOnly= */ !repair)) {
      try {
        if (!repair) {
          return Fsck.check(locked.device(), options);
        }
        Report report = Fsck.repair(locked.device(), options);
        if (report.repaired()) {
          Engine.addRedundancy(locked.device(), Options.defaults());
        }
        return report;
      } catch (FxfsException e) {
        throw Messages.naming(device, e);
      }
    }
  }
}
