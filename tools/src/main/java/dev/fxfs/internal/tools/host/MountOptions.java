package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.fuse.linux.ShownOwner;
import dev.fxfs.internal.store.engine.Options;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * How to mount. It travels as JSON.
 *
 * @param snapshot of {@code volume}, to mount in its place
 * @param genericFlags the options that the kernel applies, in the order given
 * @param replica where the volume is replicated to while it is mounted
 * @param commitMillis null for the default; only the mount that opens the device can set it
 * @param cacheBytes likewise
 */
public record MountOptions(
    String volume,
    @Nullable String snapshot,
    Driver driver,
    boolean readOnly,
    boolean allowOther,
    DiscardMode discardMode,
    boolean writebackCache,
    ShownOwner owner,
    List<String> genericFlags,
    @Nullable ReplicaAddress replica,
    @Nullable Long commitMillis,
    @Nullable Long cacheBytes) {

  public MountOptions asReadOnly() {
    return with(/* newReadOnly= */ true, replica);
  }

  /** With the credentials for its replica that the environment gives, if that needs any. */
  public MountOptions authorized(Map<String, String> variables) {
    return replica == null ? this : with(readOnly, replica.authorized(variables));
  }

  private MountOptions with(boolean newReadOnly, @Nullable ReplicaAddress newReplica) {
    return new MountOptions(
        volume,
        snapshot,
        driver,
        newReadOnly,
        allowOther,
        discardMode,
        writebackCache,
        owner,
        genericFlags,
        newReplica,
        commitMillis,
        cacheBytes);
  }

  /** Whether {@code discard} was asked for. */
  public boolean discard() {
    return discardMode == DiscardMode.ON;
  }

  /** Whether the mount can change its volume. */
  public boolean writes() {
    return !readOnly && snapshot == null;
  }

  /** Whether it has an option that only a device's first mount can honour. */
  public boolean tunesEngine() {
    return commitMillis != null || cacheBytes != null;
  }

  public Options engine() {
    Options options = Options.defaults();
    if (commitMillis != null) {
      options = options.withCommitInterval(Duration.ofMillis(commitMillis));
    }
    return cacheBytes == null ? options : options.withCacheBytes(cacheBytes);
  }
}
