package dev.fxfs.internal.store.transaction;

/** Space that is held only for as long as nobody needs it. Called with no object locked. */
public interface Ballast {
  Ballast NONE =
      new Ballast() {
        @Override
        public long mark() {
          return 0;
        }

        @Override
        public boolean dropSince(long mark) {
          return false;
        }
      };

  /** Stands for the present. What was dropped before it comes back with the next drain. */
  long mark();

  /** Drops all that is held, and says whether anyone has dropped something since the mark. */
  boolean dropSince(long mark);
}
