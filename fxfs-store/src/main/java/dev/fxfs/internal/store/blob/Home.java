package dev.fxfs.internal.store.blob;

import dev.fxfs.internal.store.crypto.Secrecy;
import dev.fxfs.internal.store.forest.StoredTree;
import dev.fxfs.internal.store.graveyard.Graveyard;
import dev.fxfs.internal.store.object.Contents;
import dev.fxfs.internal.store.object.ObjectStore;
import dev.fxfs.internal.store.quota.Quotas;
import dev.fxfs.internal.store.record.VolumeRecord;
import dev.fxfs.internal.store.snapshot.Custodian;
import dev.fxfs.internal.store.transaction.Transactions;

/** What the blob store needs from the volume, or the snapshot, that it belongs to. */
public interface Home {
  VolumeRecord record();

  StoredTree tree();

  /** The volume's own objects, among which a blob is staged. */
  ObjectStore objects();

  Graveyard graveyard();

  /** Deletes a buried one of those objects. */
  void discard(long objectId);

  Secrecy secrecy();

  Quotas quotas();

  Custodian custodian();

  /** The data path of the volume, for objects whose writes are not gathered. */
  Contents contentsOf(ObjectStore store);

  Transactions transactions();

  /** Makes durable every transaction that has committed. */
  void sync();

  /** Begins a sync in the background. */
  void startSync();

  /** Has the graveyards drained soon. */
  void graveyardHasWork();
}
