package dev.fxfs.internal.tools.host;

import org.jspecify.annotations.Nullable;

/**
 * The volume that a command is for. It travels as JSON.
 *
 * @param name if null, the volume that is mounted as {@code mountNumber}, or without that the
 *     default
 * @param mountNumber the device number of the mount that the user named, if any
 * @param snapshot whose files are meant in place of the volume's
 */
public record VolumeChoice(
    @Nullable String name,
    @Nullable String mountNumber,
    byte @Nullable [] passphrase,
    @Nullable String snapshot) {
  public static final VolumeChoice DEFAULT = new VolumeChoice(null, null, null, null);
}
