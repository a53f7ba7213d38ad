package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.shared.SharedCheck;
import dev.fxfs.internal.shared.SharedFileSystem;
import dev.fxfs.internal.shared.SharedInfo;
import dev.fxfs.internal.tools.host.Cluster;
import dev.fxfs.internal.tools.host.User;
import java.time.Clock;
import java.util.List;

/** What {@code mkfs}, {@code info} and {@code fsck} do to a shared file system. */
public final class SharedAdmin {
  /**
   * What {@code info} shows. Scripts read these names.
   *
   * @param atomicWriteBytes the longest write that others see whole or not at all
   * @param clients each holder of a lease, as {@code MACHINE:DIR}
   */
  public record Info(
      String url,
      String label,
      String uuid,
      int blockBytes,
      int atomicWriteBytes,
      long dataBytes,
      long inodes,
      List<String> clients) {}

  private SharedAdmin() {}

  /** Refuses a name that holds anything. */
  public static void format(Cluster cluster, int blockBytes, String label, User owner) {
    try (KvStore store = cluster.open()) {
      SharedFileSystem.format(
          store, blockBytes, label, owner.uid(), owner.gid(), Clock.systemUTC());
    }
  }

  /** Both checking and repairing are safe while it is mounted. */
  public static Report check(Cluster cluster, boolean data, boolean repair) {
    try (KvStore store = cluster.open()) {
      return repair ? SharedCheck.repair(store, data) : SharedCheck.check(store, data);
    }
  }

  public static Info describe(Cluster cluster) {
    try (KvStore store = cluster.open()) {
      SharedInfo info = SharedFileSystem.describe(store);
      return new Info(
          cluster.url(),
          info.label(),
          info.uuid().toString(),
          info.blockBytes(),
          info.maxWriteBytes(),
          info.usedBytes(),
          info.usedInodes(),
          info.mounts());
    }
  }
}
