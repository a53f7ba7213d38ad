package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Scrub;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Verify the checksums of all data and metadata, also while mounted.",
      "Each damaged file is named. Replace it from a copy, or remove it.",
      "Exit status: 1 if damage remains."
    },
    footer = {"%nExample:", "  fxfs scrub mnt"})
final class ScrubCommand implements Subcommand {
  /** Bounds the memory of a JSON report. The counts cover everything. */
  private static final int MAX_JSON_FINDINGS = 100_000;

  record Scrubbed(
      boolean clean, long readBytes, long damaged, long mended, List<Event.Damaged> findings) {}

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  private final List<Event.Damaged> findings = new ArrayList<>();

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    Scrub.Result result = context.router().run(target, new Scrub(), event -> show(event, terminal));
    boolean clean = result.damaged() == 0;
    if (json) {
      terminal.json(
          new Scrubbed(clean, result.bytes(), result.damaged(), result.mended(), findings));
    } else {
      terminal.line(
          String.format(
              Locale.ROOT,
              "%s: %s (read: %s, damaged: %d, mended: %d)",
              target,
              clean ? "clean" : "has damage",
              Sizes.format(result.bytes()),
              result.damaged(),
              result.mended()));
    }
    return clean ? DONE : FAILED;
  }

  private void show(Event event, Terminal terminal) {
    if (event instanceof Event.Progressed progress) {
      terminal.progress("scrubbing", progress.doneBytes(), progress.totalBytes());
    } else if (event instanceof Event.Damaged damage) {
      if (!json) {
        String where = damage.path() == null ? "" : damage.path() + ": ";
        terminal.line((damage.mended() ? "mended " : "damaged ") + where + damage.message());
        terminal.flush();
      } else if (findings.size() < MAX_JSON_FINDINGS) {
        findings.add(damage);
      }
    }
  }
}
