package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.store.node.Graveyard;
import dev.fxfs.internal.store.node.ObjectStore;
import dev.fxfs.internal.store.tree.Tree;

/** One of the two stores whose objects are layer files. Thread-safe. */
public final class ParentStore {
  private final ObjectStore objects;
  private final Graveyard graveyard;
  private final TransactionLog log;

  public ParentStore(Tree tree, TransactionLog log) {
    objects = new ObjectStore(tree);
    graveyard = new Graveyard(objects);
    this.log = log;
    graveyard.releaseLeftovers();
  }

  public ObjectStore objects() {
    return objects;
  }

  public Graveyard graveyard() {
    return graveyard;
  }

  /** Deletes the objects that are in the graveyard and no longer read. */
  public void purge() {
    while (graveyard.hasWork()) {
      synchronized (this) {
        try {
          log.run(graveyard::step);
        } catch (RuntimeException e) {
          graveyard.stepFailed(e);
        }
      }
    }
  }
}
