package dev.fxfs.internal.posix;

/** What each group of cases in {@link SharingContract} works on. */
public interface SharingFixture extends Fixture {
  /** A second client of the file system that {@link #vfs} serves. */
  Vfs other();

  default PathClient otherFiles() {
    return new PathClient(other());
  }

  /**
   * Returns once the first client's lease has ended for all, and it works again under a new one.
   */
  void loseLease();
}
