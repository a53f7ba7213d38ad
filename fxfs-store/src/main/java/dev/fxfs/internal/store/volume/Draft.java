package dev.fxfs.internal.store.volume;

import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.NoteValue;
import dev.fxfs.internal.store.node.Transaction;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import dev.fxfs.internal.store.tree.VolumeTrees;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The next state of a volume, while its records come from outside. It is a hidden clone of the
 * volume's newest snapshot, or starts empty, so a transfer that is cut changes nothing that users
 * see. It outlasts a crash until it is adopted or discarded. One thread.
 */
public final class Draft implements AutoCloseable {
  static final String PROGRESS_OWNER = "draft";

  private final Volumes volumes;
  private final Drafts drafts;
  private final String name;
  private final Volume volume;
  private final @Nullable VolumeSnapshot origin;
  private final @Nullable VolumeSnapshot base;
  private @Nullable BucketStore bucket;

  Draft(
      Volumes volumes,
      Drafts drafts,
      String name,
      Volume volume,
      @Nullable VolumeSnapshot origin,
      @Nullable VolumeSnapshot base) {
    this.volumes = volumes;
    this.drafts = drafts;
    this.name = name;
    this.volume = volume;
    this.origin = origin;
    this.base = base;
  }

  /** The snapshot that it started from, or null if it started empty. */
  public @Nullable VolumeSnapshot origin() {
    return origin;
  }

  /** The birth of its new extents. Those that it inherited are older, and hold no reference. */
  public long epoch() {
    return volume.record().epoch();
  }

  public Transactions transactions() {
    return volume.transactions();
  }

  /** One of its {@link VolumeTrees}, which takes changes until the next call. */
  public StoredTree enter(int part) {
    closeBucket();
    if (part == VolumeTrees.MAIN) {
      return volume.tree();
    }
    BucketStore opened = volume.buckets().open(part - 1);
    bucket = opened;
    transactions().run(opened::register);
    return opened.tree();
  }

  /** Its trees, to read. */
  public VolumeState state() {
    return new VolumeState(volumes.forest(), volume, null);
  }

  /** What {@link #noteProgress} last stored, or null. */
  public byte @Nullable [] progress() {
    return new VolumeNotes(volumes, volume.tree().id()).all().get(PROGRESS_OWNER);
  }

  public void noteProgress(Transaction transaction, byte[] progress) {
    byte[] key = new Key.Note(volume.tree().id(), PROGRESS_OWNER).encode();
    transaction.put(volumes.forest().root(), key, NoteValue.encode(progress));
  }

  /** Deletes it. Its space comes back in the background. */
  public void discard() {
    synchronized (volumes) {
      close();
      drafts.discard(name);
    }
  }

  /** Leaves it for a later transfer to go on with, unless it has been adopted. */
  @Override
  public void close() {
    closeBucket();
    drafts.release(this);
  }

  /** The name of the volume that it is for. */
  String name() {
    return name;
  }

  Volume volume() {
    return volume;
  }

  /** Whether it takes blocks from this snapshot, which must then stay. */
  boolean needs(VolumeSnapshot snapshot) {
    return Stream.of(origin, base)
        .anyMatch(own -> own != null && own.record().treeId() == snapshot.record().treeId());
  }

  void closeBucket() {
    if (bucket != null) {
      bucket.close();
      bucket = null;
    }
  }
}
