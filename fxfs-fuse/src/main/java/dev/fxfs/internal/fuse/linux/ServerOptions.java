package dev.fxfs.internal.fuse.linux;

import org.jspecify.annotations.Nullable;

/**
 * What either driver needs for a mount, beside its files and the kernel's options.
 *
 * @param trimmer null if there is no device
 */
public record ServerOptions(ShownOwner owner, @Nullable Trimmer trimmer) {
  public static final ServerOptions DEFAULT = new ServerOptions(ShownOwner.STORED, null);

  /** Discards the free runs of some length in a range of the device, and returns their bytes. */
  public interface Trimmer {
    long trim(long offsetBytes, long lengthBytes, long minRunBytes);
  }
}
