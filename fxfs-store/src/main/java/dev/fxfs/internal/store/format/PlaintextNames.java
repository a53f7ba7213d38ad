package dev.fxfs.internal.store.format;

import java.nio.charset.StandardCharsets;
import java.util.regex.Pattern;

/**
 * The names that fsck gives to orphaned objects. Fsck has no key, so they are stored unencrypted,
 * even in an encrypted volume. They reveal only an inode's number, which is no secret.
 */
public final class PlaintextNames {
  /** Not {@code lost+found}, since fsck cannot see if a user has an encrypted entry so named. */
  public static final String DIRECTORY = "lost+found.fsck";

  /** An encrypted name has 17 bytes or more, and matches by a chance below one in 2^70. */
  private static final Pattern NAME = Pattern.compile("(lost\\+found\\.fsck|#\\d+)(\\.\\d+)?");

  private PlaintextNames() {}

  public static boolean matches(byte[] name) {
    return name.length > 0
        && (name[0] == '#' || name[0] == 'l')
        && NAME.matcher(new String(name, StandardCharsets.ISO_8859_1)).matches();
  }
}
