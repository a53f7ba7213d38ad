package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Snapshots;
import dev.fxfs.internal.posix.backend.SpaceUsage;
import dev.fxfs.internal.posix.backend.TransactionBody;
import java.time.Clock;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;

/**
 * A back end with its snapshots as read-only directories under {@code .fxfs/snapshots}. For one
 * mount. Thread-safe.
 *
 * <p>The kernel refuses {@code mkdir .fxfs} while it finds that name, and programs that restore a
 * tree go on to fill the directory. So the first change to {@code .fxfs} makes it a real directory.
 */
public final class SnapshotsBackend implements Backend {
  /** What the client has cached. */
  public interface ClientCache {
    /** Called within a request, so it must not wait. */
    void dropAttributes(long inode);

    /** Called outside any request. */
    void dropContents(long inode);
  }

  private final Backend live;
  private final SnapshotTree tree;
  private final NameRules names;

  /** The client's references to inodes in snapshots. They only tell what it may have cached. */
  private final ConcurrentNavigableMap<Long, Long> references = new ConcurrentSkipListMap<>();

  private volatile @Nullable ClientCache cache;

  SnapshotsBackend(Backend live, Snapshots snapshots, Clock clock) {
    this.live = live;
    this.tree = new SnapshotTree(snapshots, clock);
    this.names = new NameRules(clock);
    snapshots.onDeletion(this::dropCached);
  }

  /** From now on this cache is told of changes that its client cannot know of. */
  public void invalidateIn(ClientCache newCache) {
    cache = newCache;
  }

  @Override
  public <T> T transact(TransactionBody<T> work) {
    while (true) {
      try {
        return live.transact(t -> work.run(new SnapshotsTransaction(t, tree, references)));
      } catch (SnapshotsTransaction.NeedsRealDirectory signal) {
        makeRealDirectory();
      }
    }
  }

  private void makeRealDirectory() {
    Optional<Inode> made =
        live.transact(
            t -> {
              Inode shown = tree.directory(SnapshotIds.TOP, t.forUpdate(ROOT));
              DirectoryEntry real = t.lookup(ROOT, SnapshotIds.TOP_NAME);
              if (real != null && real.type() == FileType.DIRECTORY) {
                return Optional.empty();
              }
              Owner owner = new Owner(shown.uid(), shown.gid());
              return Optional.of(
                  names.create(
                      t, ROOT, SnapshotIds.TOP_NAME, shown.type(), shown.permissions(), 0, owner));
            });
    made.ifPresent(directory -> live.forget(directory.id(), 1));
    ClientCache client = cache;
    if (client != null) {
      client.dropAttributes(ROOT);
    }
  }

  private void dropCached(long number) {
    ClientCache client = cache;
    if (client != null && number <= SnapshotIds.MAX_NUMBER) {
      Set<Long> ids =
          references
              .subMap(SnapshotIds.of(number, 0), true, SnapshotIds.lastOf(number), true)
              .keySet();
      ids.forEach(client::dropContents);
      ids.clear();
    }
  }

  @Override
  public void forget(long inode, long count) {
    if (SnapshotIds.covers(inode)) {
      references.computeIfPresent(inode, (id, held) -> held > count ? held - count : null);
    } else {
      live.forget(inode, count);
    }
  }

  @Override
  public String describe(long inode) {
    return SnapshotIds.covers(inode) ? "a file in a snapshot" : live.describe(inode);
  }

  @Override
  public void countLostWrite() {
    live.countLostWrite();
  }

  @Override
  public void sync() {
    live.sync();
  }

  @Override
  public SpaceUsage space() {
    return live.space();
  }

  @Override
  public SpaceUsage spaceNow() {
    return live.spaceNow();
  }

  @Override
  public void checkCouldFit(long bytes) {
    live.checkCouldFit(bytes);
  }

  @Override
  public long identity() {
    return live.identity();
  }

  @Override
  public boolean isReadOnly() {
    return live.isReadOnly();
  }

  @Override
  public long maxFileBytes() {
    return live.maxFileBytes();
  }

  @Override
  public CachePolicy cachePolicy() {
    return live.cachePolicy();
  }
}
