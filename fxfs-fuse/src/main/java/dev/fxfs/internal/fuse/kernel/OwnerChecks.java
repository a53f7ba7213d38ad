package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.CallingThread;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.TimeChange;
import dev.fxfs.internal.posix.backend.Inode;

/**
 * Checks again what only a file's owner may do. For a call on a descriptor the kernel goes by the
 * owner that it last saw, whom another mount may have replaced since.
 */
final class OwnerChecks {
  private static final int SET_IDS = 06000;

  private OwnerChecks() {}

  /** Throws NOT_PERMITTED unless the request's caller may make the change. */
  static void checkChange(FuseRequest in, Inode present, AttributeChange change) {
    Integer permissions = change.permissions();
    if (change.uid() != null || change.gid() != null) {
      require(in, present, CallingThread.CAP_CHOWN);
    } else if ((permissions != null && !onlyDropsSetIds(present.permissions(), permissions & 07777))
        || isChosen(change.accessTime())
        || isChosen(change.modifyTime())) {
      require(in, present, CallingThread.CAP_FOWNER);
    }
  }

  static void checkAclChange(FuseRequest in, Inode present) {
    require(in, present, CallingThread.CAP_FOWNER);
  }

  /** Before Linux 5.11 the kernel sends such a change for anyone who writes to the file. */
  private static boolean onlyDropsSetIds(int before, int after) {
    return after != before && ((before ^ after) & ~(before & SET_IDS)) == 0;
  }

  private static boolean isChosen(TimeChange time) {
    return !time.equals(TimeChange.OMIT) && !time.equals(TimeChange.NOW);
  }

  private static void require(FuseRequest in, Inode present, int capability) {
    if (in.uid() != 0
        && in.uid() != present.uid()
        && !CallingThread.hasCapability(in.thread(), capability, present.uid())) {
      throw new FxfsException(
          ErrorCode.NOT_PERMITTED, "inode " + present.id() + " belongs to another user");
    }
  }
}
