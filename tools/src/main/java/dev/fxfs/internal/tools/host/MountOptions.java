package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.store.engine.Options;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How to mount.
 *
 * @param snapshot of {@code volume}, to mount in its place
 * @param discard whether the device is told of space as it becomes free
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
    boolean discard,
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
        discard,
        writebackCache,
        genericFlags,
        replica,
        engine);
  }

  /** Whether the mount can change its volume. */
  public boolean writes() {
    return !readOnly && snapshot == null;
  }
}
