package dev.fxfs.internal.tools.cli;

import java.io.PrintWriter;
import java.util.Locale;

/** One line at the foot of a terminal, which is redrawn in place and leaves no trace. */
final class ProgressBar {
  private static final int CELLS = 30;

  private final PrintWriter terminal;
  private String shown = "";

  ProgressBar(PrintWriter terminal) {
    this.terminal = terminal;
  }

  /** Cheap enough to call for each record: it writes only when the line changes. */
  void show(String stage, long done, long total) {
    int percent = total <= 0 ? 0 : (int) Math.min(100, done * 100.0 / total);
    String state = stage + percent;
    if (!state.equals(shown)) {
      int full = percent * CELLS / 100;
      String cells = "#".repeat(full) + "-".repeat(CELLS - full);
      terminal.printf(Locale.ROOT, "\r%-12s[%s] %3d%%", stage, cells, percent).flush();
      shown = state;
    }
  }

  /** For work whose end is not known. */
  void showCount(String stage, String count) {
    if (!shown.equals(stage + count)) {
      terminal.printf(Locale.ROOT, "\r%-12s%s\033[K", stage, count).flush();
      shown = stage + count;
    }
  }

  void clear() {
    if (!shown.isEmpty()) {
      terminal.append("\r\033[K").flush();
      shown = "";
    }
  }
}
