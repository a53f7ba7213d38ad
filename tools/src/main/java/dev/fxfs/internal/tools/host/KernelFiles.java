package dev.fxfs.internal.tools.host;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/** Reads the small text files of {@code /sys}, {@code /proc} and {@code /etc}. */
final class KernelFiles {
  private KernelFiles() {}

  /** The contents without surrounding white space. Empty if there are none, or none to be read. */
  static Optional<String> read(Path file) {
    try {
      String text = Files.readString(file, StandardCharsets.ISO_8859_1).strip();
      return text.isEmpty() ? Optional.empty() : Optional.of(text);
    } catch (IOException absentOrForbidden) {
      return Optional.empty();
    }
  }
}
