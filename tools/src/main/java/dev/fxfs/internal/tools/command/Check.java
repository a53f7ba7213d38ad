package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tools.host.DeviceLease;
import dev.fxfs.internal.tools.host.Host;
import java.nio.file.Path;
import java.util.function.Function;

/** What {@code fxfs fsck} does to a device that no one has mounted. */
public final class Check {
  private Check() {}

  /** Recovers from a crash as a mount would, which checks only what the journal needs. */
  public static void replay(Path device) {
    Host.open(device, false, Options.defaults()).close();
  }

  /** Checks the whole file system, and writes nothing. */
  public static Report run(Path device, Fsck.Options options) {
    return on(device, true, open -> Fsck.check(open, options));
  }

  /** Puts right what a check finds. Writes nothing if that is nothing. */
  public static Report repair(Path device, Fsck.Options options) {
    return on(device, false, open -> Fsck.repair(open, options));
  }

  private static Report on(Path device, boolean readOnly, Function<BlockDevice, Report> work) {
    try (DeviceLease lease = DeviceLease.open(device, readOnly)) {
      try {
        return work.apply(lease.device());
      } catch (FxfsException e) {
        throw Messages.naming(device, e);
      }
    }
  }
}
