package dev.fxfs.internal.fsck;

import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * One problem that fsck found. Its texts are already escaped for printing.
 *
 * @param name the label of a {@link Defect}
 * @param path the path that the affected file has after a repair, from the root of its volume
 */
public record Finding(String name, Severity severity, String message, @Nullable String path) {
  public boolean is(Defect defect) {
    return name.equals(defect.label());
  }

  @Override
  public String toString() {
    String where = path == null ? "" : path + ": ";
    return severity.name().toLowerCase(Locale.ROOT) + " [" + name + "] " + where + message;
  }
}
