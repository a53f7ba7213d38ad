package dev.fxfs.internal.store.mend;

import java.util.Set;

/** A copy from which blocks can be fetched. A call throws if the copy cannot be reached. */
public interface BlockSource {
  /** The identities of the snapshots that it has of the volumes with this seed. */
  Set<Long> identities(long hashSeed);

  BlockAnswer fetch(BlockQuery query);
}
