package dev.fxfs.internal.posix.local;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.Snapshots;
import dev.fxfs.internal.posix.backend.TransactionBody;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.volume.SnapshotReader;
import dev.fxfs.internal.store.volume.Volumes;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A volume's snapshots, each numbered by its epoch. The caller keeps the volume unlocked.
 * Thread-safe.
 */
public final class LocalSnapshots implements Snapshots, AutoCloseable {
  private final Supplier<Volumes> volumes;
  private final long volumeId;

  /** Stays empty, since nothing in a snapshot is retained or deleted. */
  private final InodeReferences references = new InodeReferences();

  @GuardedBy("this")
  private List<VolumeSnapshot> listed = List.of();

  @GuardedBy("this")
  private List<Snapshots.Entry> entries = List.of();

  @GuardedBy("this")
  private @Nullable SnapshotReader reader;

  private volatile LongConsumer deletionListener = number -> {};

  /** {@code volumes} gives others once a read-only device has been reopened for writing. */
  public LocalSnapshots(Supplier<Volumes> volumes, long volumeId) {
    this.volumes = volumes;
    this.volumeId = volumeId;
  }

  private synchronized SnapshotReader reader() {
    Volumes current = volumes.get();
    if (reader == null || !reader.isOf(current)) {
      reader =
          new SnapshotReader(
              current, current.get(volumeId), number -> deletionListener.accept(number));
    }
    return reader;
  }

  /** Leaves out snapshots named {@code .} or {@code ..}, which no directory can be. */
  @Override
  @SuppressWarnings("ReferenceEquality") // The reader gives the same list until it changes.
  public synchronized List<Snapshots.Entry> list() {
    List<VolumeSnapshot> current = reader().list();
    if (current != listed) {
      listed = current;
      entries =
          current.stream()
              .filter(each -> Name.isValid(each.name().getBytes(StandardCharsets.UTF_8)))
              .map(each -> new Snapshots.Entry(each.epoch(), Name.of(each.name())))
              .toList();
    }
    return entries;
  }

  @Override
  public <T> T read(long number, TransactionBody<T> work) {
    return reader()
        .read(
            number,
            snapshot ->
                snapshot
                    .transactions()
                    .call(t -> work.run(LocalTransaction.ofSnapshot(snapshot, references, t))));
  }

  @Override
  public void onDeletion(LongConsumer listener) {
    deletionListener = listener;
  }

  @Override
  public synchronized void close() {
    if (reader != null) {
      reader.close();
    }
  }
}
