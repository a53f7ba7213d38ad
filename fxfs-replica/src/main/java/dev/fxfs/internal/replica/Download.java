package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.portable.Loss;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.VolumeLoader;
import dev.fxfs.internal.store.portable.VolumeSettings;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Loads a published state into a new file system. */
final class Download {
  /** Bounds memory when most of a replica is gone. Further losses are only counted. */
  private static final int MAX_LOSSES = 100_000;

  private final KvStore store;
  private final Head head;
  private final PublishedState published;
  private final Pin pin;
  private final TransferProgress progress;
  private final boolean keepGoing;
  private final List<Loss> losses = new ArrayList<>();
  private long unlistedLosses;
  private long doneBytes;
  private boolean complete = true;

  Download(KvStore store, Head head, Pin pin, TransferProgress progress, boolean keepGoing) {
    this.store = store;
    this.head = head;
    this.published = Objects.requireNonNull(head.published());
    this.pin = pin;
    this.progress = progress;
    this.keepGoing = keepGoing;
  }

  void into(Engine engine) {
    TreeState state = published.state();
    VolumeLoader loader =
        engine.load(published.volume(), VolumeSettings.decode(published.settings()));
    if (keepGoing) {
      loader.allowGaps(published.deviceBytes(), this::add);
    }
    new TreeReader(store, visitorOf(loader)).read(state.root());
    progress.update(state.storedBytes(), state.storedBytes());
    if (!complete) {
      // Without a note the volume does not count as equal to the replica, and sends everything.
      loader.finish();
      return;
    }
    ReplicationSnapshot snapshot =
        loader.finishHolding(ReplicaNotes.ownerOf(head.replicaId()), published.taken());
    Note.Mark mark = new Note.Mark(state.id(), snapshot.id());
    new ReplicaNotes(engine.source(published.volume()))
        .put(
            head.replicaId(),
            new Note(store.url(), WriterAdmission.randomId(), mark, Set.of())
                .withSettings(published.settings()));
  }

  boolean isComplete() {
    return complete;
  }

  List<Loss> losses() {
    List<Loss> all = new ArrayList<>(losses);
    if (unlistedLosses > 0) {
      all.add(new Loss(0, 0, unlistedLosses + " more like these"));
    }
    return all;
  }

  private void add(Loss loss) {
    if (losses.size() < MAX_LOSSES) {
      losses.add(loss);
    } else {
      unlistedLosses++;
    }
  }

  private TreeReader.Visitor visitorOf(VolumeLoader loader) {
    NodeRebuilder rebuilder = new NodeRebuilder(store, head, this::step);
    return new TreeReader.Visitor() {
      @Override
      public void reached(List<PageRef> pages) {
        step();
        doneBytes += pages.stream().mapToLong(PageRef::sizeBytes).sum();
      }

      @Override
      public void record(byte[] key, byte[] value) {
        Upload.load(loader, key, value);
      }

      @Override
      public @Nullable ReplicaNode rebuild(Gap gap) {
        return keepGoing ? rebuilder.rebuild(gap) : null;
      }

      @Override
      public void missed(Gap gap) {
        requireSkippable(gap);
        complete = false;
        loader.skip(gap.from(), gap.to());
      }
    };
  }

  private void step() {
    pin.renew();
    progress.update(doneBytes, published.state().storedBytes());
  }

  private void requireSkippable(Gap gap) {
    String problem = gap.damage().getMessage();
    // A page is also gone if it was collected while the restore had no pin.
    if (Replica.published(store).collected() > head.publishedLimit()) {
      throw new FxfsException(
          ErrorCode.BUSY,
          "%s: %s; a newer state has replaced the one that was being restored, so try again"
              .formatted(store.url(), problem));
    } else if (!keepGoing) {
      throw FxfsException.corrupt(
          problem + "; 'fxfs replicate' on the source mends it, and --keep-going rescues the rest");
    } else if (gap.isRoot()) {
      throw FxfsException.corrupt(
          problem
              + ", and nothing can be found without it; 'fxfs replicate' on the source mends it");
    }
  }
}
