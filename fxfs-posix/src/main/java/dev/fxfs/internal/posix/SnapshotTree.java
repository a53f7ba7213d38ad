package dev.fxfs.internal.posix;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.BackendTransaction;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Snapshots;
import dev.fxfs.internal.posix.backend.Timestamp;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import java.time.Clock;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Reads {@code .fxfs} and all below it, by their {@link SnapshotIds}. Thread-safe. */
final class SnapshotTree {
  private static final int PERMISSIONS = 0755;

  private static final DirectoryEntry TOP_ENTRY =
      new DirectoryEntry(
          SnapshotIds.TOP_NAME, SnapshotIds.TOP, FileType.DIRECTORY, DirectoryEntry.MIN_COOKIE);

  private static final DirectoryEntry LIST_ENTRY =
      new DirectoryEntry(
          Name.of("snapshots"), SnapshotIds.LIST, FileType.DIRECTORY, DirectoryEntry.MIN_COOKIE);

  private final Snapshots snapshots;
  private final Clock clock;

  @GuardedBy("this")
  private @Nullable SnapshotListing listing;

  SnapshotTree(Snapshots snapshots, Clock clock) {
    this.snapshots = snapshots;
    this.clock = clock;
  }

  /** Null while there is no snapshot, which leaves the name free for any use. */
  @Nullable DirectoryEntry top() {
    return snapshots.list().isEmpty() ? null : TOP_ENTRY;
  }

  /** One of the two directories above the snapshots. They belong to the owner of the root. */
  Inode directory(long id, Inode root) {
    SnapshotListing current = listing();
    boolean isTop = id == SnapshotIds.TOP;
    int entries = isTop ? 1 : current.size();
    return new Inode(
        id,
        FileType.DIRECTORY,
        PERMISSIONS,
        root.uid(),
        root.gid(),
        /* links= */ 2 + entries,
        /* sizeBytes= */ entries,
        /* allocatedBytes= */ 0,
        /* device= */ 0,
        isTop ? Backend.ROOT : SnapshotIds.TOP,
        current.time(),
        current.time(),
        current.time(),
        root.birthTime(),
        Set.of());
  }

  /** An inode in a snapshot. */
  Inode inode(long id) {
    Inode stored = in(id, (transaction, inode) -> inode);
    long parent =
        stored.id() == Backend.ROOT
            ? SnapshotIds.LIST
            : stored.isDirectory() ? SnapshotIds.of(SnapshotIds.numberOf(id), stored.parent()) : 0;
    return stored.withId(id).withParent(parent);
  }

  @Nullable DirectoryEntry lookup(long directory, Name name) {
    if (directory == SnapshotIds.TOP) {
      return name.equals(LIST_ENTRY.name()) ? LIST_ENTRY : null;
    } else if (directory == SnapshotIds.LIST) {
      return listing().find(name);
    }
    return in(directory, (t, inode) -> Optional.ofNullable(t.lookup(inode.id(), name)))
        .map(entry -> shown(directory, entry))
        .orElse(null);
  }

  List<DirectoryEntry> list(long directory, long afterCookie, int max) {
    if (directory == SnapshotIds.TOP) {
      return afterCookie < LIST_ENTRY.cookie() ? List.of(LIST_ENTRY) : List.of();
    } else if (directory == SnapshotIds.LIST) {
      return listing().after(afterCookie, max);
    }
    return in(directory, (t, inode) -> t.list(inode.id(), afterCookie, max)).stream()
        .map(entry -> shown(directory, entry))
        .toList();
  }

  void read(long id, long offsetBytes, ByteBuffer into) {
    in(
        id,
        (t, inode) -> {
          t.read(inode, offsetBytes, into);
          return true;
        });
  }

  long seek(long id, long offsetBytes, boolean forData) {
    return in(id, (t, inode) -> t.seek(inode, offsetBytes, forData));
  }

  byte @Nullable [] getXattr(long id, XattrName name) {
    return SnapshotIds.changesByItself(id)
        ? null
        : in(id, (t, inode) -> Optional.ofNullable(t.getXattr(inode.id(), name))).orElse(null);
  }

  List<XattrName> listXattrs(long id) {
    return SnapshotIds.changesByItself(id)
        ? List.of()
        : in(id, (t, inode) -> t.listXattrs(inode.id()));
  }

  /** Runs work on the inode as its snapshot has it. */
  @CanIgnoreReturnValue
  private <T> T in(long id, BiFunction<BackendTransaction, Inode, T> work) {
    return snapshots.read(
        SnapshotIds.numberOf(id), t -> work.apply(t, t.forShare(SnapshotIds.idWithin(id))));
  }

  private static DirectoryEntry shown(long directory, DirectoryEntry entry) {
    long id = SnapshotIds.of(SnapshotIds.numberOf(directory), entry.inode());
    return new DirectoryEntry(entry.name(), id, entry.type(), entry.cookie());
  }

  /** The kernel drops a listing that it has cached when the directory's time changes. */
  private synchronized SnapshotListing listing() {
    List<Snapshots.Entry> current = snapshots.list();
    if (listing == null || !listing.isOf(current)) {
      Timestamp now = Timestamp.now(clock);
      if (listing != null && now.equals(listing.time())) {
        now = new Timestamp(now.seconds() + 1, 0);
      }
      listing = new SnapshotListing(current, now);
    }
    return listing;
  }
}
