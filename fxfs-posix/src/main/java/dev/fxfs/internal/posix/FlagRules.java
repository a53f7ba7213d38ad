package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.Set;

/** What the flags of {@code chattr +i} and {@code +a} forbid. Each refusal is NOT_PERMITTED. */
public final class FlagRules {
  private FlagRules() {}

  /** Whether it is immutable or append-only. */
  public static boolean isProtected(Inode inode) {
    return inode.has(InodeFlag.IMMUTABLE) || inode.has(InodeFlag.APPEND_ONLY);
  }

  /** For a change that only adds to a file or directory. */
  @CanIgnoreReturnValue
  static Inode requireMutable(Inode inode) {
    if (inode.has(InodeFlag.IMMUTABLE)) {
      throw refusal(inode);
    }
    return inode;
  }

  /** For any other change. */
  @CanIgnoreReturnValue
  public static Inode requireUnprotected(Inode inode) {
    if (isProtected(inode)) {
      throw refusal(inode);
    }
    return inode;
  }

  /** For an open that allows writing. */
  public static void checkOpenToWrite(Inode inode, boolean appends) {
    if (inode.has(InodeFlag.IMMUTABLE) || (inode.has(InodeFlag.APPEND_ONLY) && !appends)) {
      throw refusal(inode);
    }
  }

  /** An append-only inode allows what comes with an append: the present time, and no set-id bit. */
  static void checkChange(Inode inode, AttributeChange change, Timestamp now) {
    if (!isProtected(inode)) {
      return;
    }
    boolean onlyTimes =
        change.permissions() == null
            && change.uid() == null
            && change.gid() == null
            && change.sizeBytes() == null;
    boolean touches =
        !inode.has(InodeFlag.IMMUTABLE)
            && !isChosen(change.accessTime())
            && !isChosen(change.modifyTime());
    if (!onlyTimes || !(touches || stampsEarlierWrite(inode, change, now))) {
      throw refusal(inode);
    }
  }

  /** A write-back cache sends the time of a write late, as both modification and change time. */
  private static boolean stampsEarlierWrite(Inode inode, AttributeChange change, Timestamp now) {
    Timestamp written = change.changeTime().apply(inode.changeTime(), now);
    return isChosen(change.changeTime())
        && !isChosen(change.accessTime())
        && !change.dropSetIds()
        && written.equals(change.modifyTime().apply(inode.modifyTime(), now))
        && !(inode.has(InodeFlag.IMMUTABLE) && written.isAfter(inode.changeTime()));
  }

  /** While an inode stays immutable, so do its other flags. */
  static void checkNewFlags(Inode inode, Set<InodeFlag> flags) {
    if (inode.has(InodeFlag.IMMUTABLE)
        && flags.contains(InodeFlag.IMMUTABLE)
        && !flags.equals(inode.flags())) {
      throw refusal(inode);
    }
  }

  private static boolean isChosen(TimeChange time) {
    return !time.equals(TimeChange.OMIT) && !time.equals(TimeChange.NOW);
  }

  private static FxfsException refusal(Inode inode) {
    return new FxfsException(
        ErrorCode.NOT_PERMITTED,
        (inode.isDirectory() ? "the directory is " : "the file is ")
            + (inode.has(InodeFlag.IMMUTABLE)
                ? "immutable; 'chattr -i' on a mount lifts that"
                : "append-only; 'chattr -a' on a mount lifts that"));
  }
}
