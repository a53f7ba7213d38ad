package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.TypeConversionException;

/** Gets passphrases from files or from a person. No message holds any part of one. */
final class Passphrases {
  /** Far more than any key, and little enough to refuse a wrong file at once. */
  private static final int MAX_BYTES = 64 * 1024;

  private final boolean canAsk;

  Passphrases(boolean canAsk) {
    this.canAsk = canAsk;
  }

  /**
   * Does work with the file's passphrase. Without a file it tries with none, and asks for one if
   * the work fails with LOCKED, which it does before it has any effect.
   */
  @CanIgnoreReturnValue
  <R> R unlocking(@Nullable Path file, Function<byte @Nullable [], R> work) {
    if (file != null) {
      return work.apply(read(file));
    }
    try {
      return work.apply(null);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.LOCKED) {
        throw e;
      }
      if (!canAsk) {
        throw noTerminal(e.getMessage(), "--key-file");
      }
    }
    return work.apply(typed("Passphrase: "));
  }

  /** A new passphrase. {@code option} is the one that names {@code file}. */
  byte[] choose(@Nullable Path file, String option) {
    if (file != null) {
      return read(file);
    }
    if (!canAsk) {
      throw noTerminal("a new passphrase is needed", option);
    }
    byte[] passphrase = typed("New passphrase: ");
    if (!Arrays.equals(passphrase, typed("New passphrase, again: "))) {
      throw new FxfsException(ErrorCode.INVALID, "the two passphrases differ");
    }
    return passphrase;
  }

  /** The passphrase of a new volume, or null for a plain one. */
  byte @Nullable [] forNewVolume(boolean encrypt, @Nullable Path file) {
    if (!encrypt && file != null) {
      throw new TypeConversionException("--key-file encrypts nothing without --encrypt");
    }
    return encrypt ? choose(file, "--key-file") : null;
  }

  /** The passphrase in a file or a pipe, or on standard input for {@code -}. */
  static byte[] read(Path file) {
    byte[] bytes;
    try {
      if (file.toString().equals("-")) {
        bytes = System.in.readNBytes(MAX_BYTES + 1);
      } else {
        try (InputStream in = Files.newInputStream(file)) {
          bytes = in.readNBytes(MAX_BYTES + 1);
        }
      }
    } catch (IOException e) {
      // The name is left out, since it may be the passphrase itself, given in the wrong place.
      FxfsException failure = Messages.cannot("read the key file", e);
      throw new FxfsException(failure.code(), Messages.describe(failure));
    }
    if (bytes.length > MAX_BYTES) {
      throw new FxfsException(ErrorCode.INVALID, "a key file has at most 64 KiB");
    }
    return Admin.canonicalPassphrase(bytes);
  }

  private static byte[] typed(String prompt) {
    return Admin.canonicalPassphrase(Tty.ask(prompt));
  }

  private static FxfsException noTerminal(@Nullable String need, String option) {
    return new FxfsException(
        ErrorCode.ACCESS_DENIED,
        need + ", and there is no terminal to ask on; give " + option + " FILE");
  }
}
