package dev.fxfs.internal.fuse.linux;

/** The process's own identity and session. */
public final class Linux {
  private Linux() {}

  /** Binds the C library, which takes long enough to be worth doing beside other work. */
  public static void preload() {
    Libc.calls();
  }

  public static int geteuid() {
    return Libc.calls().geteuid();
  }

  public static int getegid() {
    return Libc.calls().getegid();
  }

  /**
   * Leaves the terminal's session, so that its hang-up and interrupt no longer reach this process.
   *
   * @return false if the process leads a process group, and therefore cannot leave
   */
  public static boolean setsid() {
    return Libc.calls().setsid() >= 0;
  }
}
