package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.Backend;
import java.time.Clock;
import org.junit.jupiter.api.AfterEach;

/** {@link VfsContract}, and what a back end that several clients share must do besides. */
public abstract class SharingContract extends VfsContract
    implements OpenFileCases, LockCases, RaceCases {
  private Vfs other;

  /** Another client of the file system of {@link #openBackend}. Asked at most once in a case. */
  protected abstract Backend openOtherBackend();

  @Override
  public final synchronized Vfs other() {
    if (other == null) {
      other = new Vfs(openOtherBackend(), Clock.systemUTC());
    }
    return other;
  }

  @AfterEach
  final synchronized void endWaits() {
    vfs().locks().endWaits();
    if (other != null) {
      other.locks().endWaits();
    }
  }
}
