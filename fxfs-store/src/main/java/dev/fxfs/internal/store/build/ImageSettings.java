package dev.fxfs.internal.store.build;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Compression;
import dev.fxfs.internal.store.format.Identity;
import java.util.OptionalLong;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * What an {@link ImageBuilder} makes.
 *
 * @param sizeBytes empty for a size that follows from the contents
 * @param minimal whether such a size leaves no free space
 * @param reproducible whether equal input must give equal bytes, so that nothing may be random
 * @param passphrase encrypts the volume
 */
public record ImageSettings(
    String label,
    Compression compression,
    @Nullable UUID uuid,
    OptionalLong sizeBytes,
    boolean minimal,
    boolean reproducible,
    byte @Nullable [] passphrase) {
  // Written out, since javac 17 drops the annotation on an array from a compact constructor.
  public ImageSettings(
      String label,
      Compression compression,
      @Nullable UUID uuid,
      OptionalLong sizeBytes,
      boolean minimal,
      boolean reproducible,
      byte @Nullable [] passphrase) {
    Identity.checkLabel(label);
    if (reproducible && passphrase != null) {
      throw new FxfsException(
          ErrorCode.INVALID, "an encrypted image needs a random key, and cannot be reproducible");
    }
    this.label = label;
    this.compression = compression;
    this.uuid = uuid;
    this.sizeBytes = sizeBytes;
    this.minimal = minimal;
    this.reproducible = reproducible;
    this.passphrase = passphrase;
  }
}
