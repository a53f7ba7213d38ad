package dev.fxfs.internal.shared;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.NameDeletion;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.s3.client.S3Url;
import java.time.Duration;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Deletes a shared file system with its objects. The head is marked first, after which no mount
 * gets a lease, and is deleted last. So it can be run again after a cut.
 */
public final class SharedDeletion {
  /** A live mount has six heartbeats in a term. */
  private static final int CHECKS_PER_TERM = 12;

  private SharedDeletion() {}

  /** What is to be deleted. */
  public record Found(UUID uuid, @Nullable S3Url storage) {}

  /**
   * Throws BUSY if it is mounted, and otherwise as {@link SharedFileSystem#describe} does. It waits
   * out the lease of a mount that has died.
   */
  public static Found inspect(KvStore store) {
    SharedSuperblock superblock = SharedSuperblock.readEvenIfBeingDeleted(store);
    endSilentLeases(store, superblock);
    return new Found(superblock.uuid(), superblock.storage());
  }

  /** Fails as {@link #inspect} does, and also if the name holds another file system by now. */
  public static void delete(KvStore store, UUID uuid, StorageConnector connector) {
    SharedSuperblock superblock = SharedSuperblock.readEvenIfBeingDeleted(store);
    if (!superblock.uuid().equals(uuid)) {
      throw changed(store);
    }
    DataObjects objects = DataObjects.of(superblock, connector);
    if (objects != null && !superblock.beingDeleted()) {
      objects.requireMarker();
    }
    endSilentLeases(store, superblock);
    SharedSuperblock marked = superblock.withBeingDeleted(true);
    replaceHead(store, superblock, marked);
    // A mount may have taken its lease just before the mark.
    List<MountLease> late = liveLeases(store);
    if (!late.isEmpty()) {
      // An earlier run may have deleted a part, so its mark stays.
      replaceHead(store, marked, superblock);
      throw mounted(store, late.get(0));
    }
    try {
      if (objects != null) {
        objects.forEachPage(page -> page.keySet().forEach(objects::delete));
        objects.deleteMarker();
      }
      NameDeletion.deleteKeys(store, marked.encode());
    } catch (FxfsException e) {
      throw new FxfsException(
          e.code(), e.getMessage() + "; it is partly deleted, so run 'fxfs destroy' again", e);
    }
  }

  private static void replaceHead(KvStore store, SharedSuperblock old, SharedSuperblock next) {
    store.run(
        kv -> {
          if (!Arrays.equals(kv.get(KvKeys.head()), old.encode())) {
            throw changed(store);
          }
          kv.useReserve();
          kv.put(KvKeys.head(), next.encode());
        });
  }

  private static void endSilentLeases(KvStore bare, SharedSuperblock superblock) {
    // Ending a lease deletes its fences, which its mount may have cached.
    KvStore store = new CacheLease(bare, superblock, CacheLease.Timing.DEFAULT).store();
    List<MountLease> seen = liveLeases(store);
    Duration term =
        seen.stream().map(MountLease::term).max(Comparator.naturalOrder()).orElse(Duration.ZERO);
    for (int check = 0; check < CHECKS_PER_TERM && !seen.isEmpty(); check++) {
      pause(term.dividedBy(CHECKS_PER_TERM));
      List<MountLease> now = liveLeases(store);
      for (MountLease lease : now) {
        if (!seen.contains(lease)) {
          throw mounted(store, lease);
        }
      }
      seen = now;
    }
    for (MountLease lease : seen) {
      if (!LeaseMonitor.endIfSilent(store, lease)) {
        throw mounted(store, lease);
      }
    }
  }

  private static List<MountLease> liveLeases(KvStore store) {
    return KvRecords.transact(store, MountLease::all).stream()
        .filter(lease -> !lease.ended())
        .toList();
  }

  private static void pause(Duration time) {
    try {
      TimeUnit.NANOSECONDS.sleep(time.toNanos());
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new FxfsException(ErrorCode.IO, "interrupted while watching the mounts' heartbeats", e);
    }
  }

  private static FxfsException mounted(KvStore store, MountLease lease) {
    return new FxfsException(
        ErrorCode.BUSY,
        store.url() + ": it is mounted by " + Printable.of(lease.holder()) + "; unmount it first");
  }

  private static FxfsException changed(KvStore store) {
    return new FxfsException(
        ErrorCode.BUSY, store.url() + ": another command has changed it meanwhile");
  }
}
