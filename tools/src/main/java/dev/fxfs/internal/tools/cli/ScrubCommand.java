package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Scrubbing;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    description = {
      "Verify the checksums of all data and metadata, also while mounted.",
      "Each damaged file is named. Replace it from a copy, or remove it.",
      "Exit status: 1 if damage remains."
    },
    footer = {"%nExample:", "  fxfs scrub mnt"})
final class ScrubCommand extends TargetCommand {
  /** Bounds the memory of a JSON report. The counts cover everything. */
  private static final int MAX_JSON_FINDINGS = 100_000;

  record Scrubbed(
      boolean clean, long readBytes, long damaged, long mended, List<Scrubbing.Damage> findings) {}

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  private final List<Scrubbing.Damage> findings = new ArrayList<>();

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    Scrubbing.Result result =
        context.router().run(target, new Scrub(), event -> show(event, terminal));
    boolean clean = result.damaged() == 0;
    if (json) {
      terminal.json(
          new Scrubbed(clean, result.readBytes(), result.damaged(), result.mended(), findings));
    } else {
      terminal.line(
          String.format(
              Locale.ROOT,
              "%s: %s (read: %s, damaged: %d, mended: %d)",
              target,
              clean ? "clean" : "has damage",
              Sizes.format(result.readBytes()),
              result.damaged(),
              result.mended()));
    }
    return clean ? DONE : FAILED;
  }

  private void show(Event event, Terminal terminal) {
    if (event instanceof Event.Progressed progress) {
      terminal.progress("scrubbing", progress.doneBytes(), progress.totalBytes());
    } else if (event instanceof Damaged found) {
      Scrubbing.Damage damage = found.damage();
      if (!json) {
        String where = damage.path() == null ? "" : damage.path() + ": ";
        terminal.line((damage.mended() ? "mended " : "damaged ") + where + damage.message());
        terminal.flush();
      } else if (findings.size() < MAX_JSON_FINDINGS) {
        findings.add(damage);
      }
    }
  }

  record Damaged(Scrubbing.Damage damage) implements Event {}

  /** Writes, because it mends what it can and adds to the error counts. */
  record Scrub() implements Request.Writing<Scrubbing.Result> {
    @Override
    public boolean changes() {
      return false;
    }

    @Override
    public Scrubbing.Result run(Host host, Client client) {
      return host.withAdmin(admin -> admin.scrub(host.medium()::dropCache, new Forwarder(client)));
    }
  }

  private record Forwarder(Client client) implements Scrubbing.Listener {
    @Override
    public void found(Scrubbing.Damage damage) {
      client.send(new Damaged(damage));
    }

    @Override
    public void progressed(long readBytes, long totalBytes) {
      client.send(new Event.Progressed(readBytes, totalBytes));
    }
  }
}
