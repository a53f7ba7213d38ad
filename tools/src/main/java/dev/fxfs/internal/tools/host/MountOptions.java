package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.store.engine.Options;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How to mount.
 *
 * @param snapshot of {@code volume}, to mount in its place
 * @param genericFlags the options that the kernel applies, in the order given
 * @param replica where the volume is replicated to while it is mounted
 * @param engine counts only for the mount that opens the device
 */
public record MountOptions(
    String volume,
    @Nullable String snapshot,
    Driver driver,
    boolean readOnly,
    boolean allowOther,
    Discarding discarding,
    boolean writebackCache,
    List<String> genericFlags,
    @Nullable Cluster replica,
    Options engine) {

  public MountOptions asReadOnly() {
    return new MountOptions(
        volume,
        snapshot,
        driver,
        /* readOnly= */ true,
        allowOther,
        discarding,
        writebackCache,
        genericFlags,
        replica,
        engine);
  }

  /** Whether {@code discard} was asked for. */
  public boolean discard() {
    return discarding == Discarding.ON;
  }

  /** Whether the mount can change its volume. */
  public boolean writes() {
    return !readOnly && snapshot == null;
  }
}
