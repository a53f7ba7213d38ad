package dev.fxfs;

import dev.fxfs.internal.admin.QuotaUsage;
import dev.fxfs.internal.nio.ImageTasks;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What a volume, a user, a group or a project uses and may use, as {@link Image#quotas} lists it. A
 * limit of {@link Long#MAX_VALUE} is none. Immutable.
 */
public final class Quota {
  private final String volume;
  private final QuotaUsage usage;

  Quota(String volume, QuotaUsage usage) {
    this.volume = volume;
    this.usage = usage;
  }

  /** One of {@code volume}, {@code user}, {@code group} and {@code project}. */
  public String kind() {
    return usage.kind();
  }

  /**
   * The volume's name, the uid, the gid, or the path of the project's directory. While an encrypted
   * volume is closed, that directory's inode number stands for its path.
   */
  public String name() {
    if (usage.path() != null) {
      return ImageTasks.pathOf(usage.path());
    }
    return kind().equals("volume") ? volume : Long.toString(usage.id());
  }

  /** What the files take. */
  public long usedBytes() {
    return usage.usedBytes();
  }

  /** The most that they may take. */
  public long limitBytes() {
    return Objects.requireNonNullElse(usage.limitBytes(), Long.MAX_VALUE);
  }

  /** The number of files and directories. */
  public long inodes() {
    return usage.inodes();
  }

  /** The most that there may be. */
  public long limitInodes() {
    return Objects.requireNonNullElse(usage.limitInodes(), Long.MAX_VALUE);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Quota that && volume.equals(that.volume) && usage.equals(that.usage);
  }

  @Override
  public int hashCode() {
    return Objects.hash(volume, usage);
  }

  @Override
  public String toString() {
    return kind() + " " + name() + " (" + usedBytes() + " bytes, " + inodes() + " inodes)";
  }
}
