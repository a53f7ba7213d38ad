package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Scrubbing;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Verify the checksums of all data and metadata, also while mounted.",
      "Each damaged file is named. --repair-from mends it from a backup or a replica.",
      "Exit status: 1 if damage remains.",
      "%nIt reads from the device, past the host's cache, and rewrites damaged"
          + " metadata. To mend from a stream, receive it into an image first."
    },
    footer = {
      "%nExample:",
      "  fxfs scrub mnt",
      "  fxfs scrub --repair-from /media/usb/backup.img mnt"
    })
final class ScrubCommand extends TargetCommand {
  /** Bounds the memory of a JSON report. The counts cover everything. */
  private static final int MAX_JSON_FINDINGS = 100_000;

  record Scrubbed(
      boolean clean, long readBytes, long damaged, long mended, List<Scrubbing.Damage> findings) {}

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Option(
      names = "--repair-from",
      paramLabel = "DEVICE|URL",
      description =
          "Fetch damaged data from this copy: a device, mounted or not, or an s3://, tikv:// or etcd:// URL.")
  @Nullable String repairFrom;

  @Mixin ClusterOptions tls = new ClusterOptions();

  private final List<Scrubbing.Damage> findings = new ArrayList<>();

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    if (!tls.isEmpty() && repairFrom == null) {
      throw new TypeConversionException("the TLS options need --repair-from with a cluster's URL");
    }
    Request<Scrubbing.Result> request =
        repairFrom == null ? new Scrub() : new Repair(RepairCopy.parse(repairFrom, tls, context));
    Scrubbing.Result result = context.router().run(target, request, event -> show(event, terminal));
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

  record Repair(RepairCopy copy) implements Request.Writing<Scrubbing.Result> {
    @Override
    public boolean changes() {
      return false;
    }

    @Override
    public boolean holdsCredentials() {
      return copy.holdsCredentials();
    }

    @Override
    public Scrubbing.Result run(Host host, Client client) {
      return host.withEngine(
          engine ->
              copy.use(
                  host,
                  engine,
                  source ->
                      Scrubbing.repairing(
                          engine,
                          source,
                          host.medium()::dropCache,
                          host::requireOpen,
                          new Forwarder(client))));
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
