package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Replicate;
import dev.fxfs.internal.tools.command.StopReplicating;
import dev.fxfs.internal.tools.control.ControlServer;
import dev.fxfs.internal.tools.host.Cluster;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Send a volume to a TiKV or etcd cluster: all of it at first, and then what has changed.",
      "Each run reads a part of the replica back, and sends again what is damaged.",
      "An encrypted volume travels as ciphertext, and needs no passphrase.",
      "Snapshots are not sent. 'fxfs restore' fetches the replica."
    },
    footer = {"%nExample:", "  fxfs replicate mnt tikv://pd1:2379,pd2:2379/photos"})
final class ReplicateCommand implements Subcommand {
  /** For the last transfer, and then for closing the device. */
  private static final Duration ENDING = Duration.ofSeconds(30);

  @Option(
      names = "--follow",
      description =
          "Stay and send each change, until Ctrl-C or the unmount. On a device that is not"
              + " mounted, other fxfs commands go through this one meanwhile.")
  boolean follow;

  @Option(
      names = "--take-over",
      description = "Overwrite a replica that has another source, which can then send no more.")
  boolean takeOver;

  @Option(
      names = "--stop",
      description =
          "Stop replicating to URL, and free the space that is held for it. The replica stays.")
  boolean stop;

  @Option(names = "--volume", paramLabel = "NAME", description = VolumeOptions.VOLUME)
  @Nullable String volume;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Parameters(index = "1", paramLabel = "URL", description = ClusterOptions.URL)
  String url = "";

  record Stopped(String url, boolean stopped) {}

  private @Nullable String shownError;
  private boolean askedToEnd;

  @Override
  public int run(Context context) {
    if (stop && (follow || takeOver)) {
      throw new TypeConversionException("--stop goes with neither --follow nor --take-over");
    }
    Cluster cluster = tls.cluster(url);
    String mountNumber = Mounts.find(target).map(Mounts.Entry::deviceNumber).orElse(null);
    VolumeChoice choice = new VolumeChoice(volume, mountNumber, null, null);
    if (stop) {
      context.router().run(target, new StopReplicating(choice, cluster.url(), /* release= */ true));
      if (json) {
        context.terminal().json(new Stopped(cluster.url(), true));
      }
      return DONE;
    }
    Replicate request = new Replicate(choice, cluster, takeOver, follow);
    return Interruption.during(
        context.terminal(),
        signal -> {
          Runnable work =
              () ->
                  context
                      .router()
                      .run(target, request, event -> hear(event, request, signal, context));
          if (follow) {
            whileServed(context, work);
          } else {
            work.run();
          }
          return DONE;
        });
  }

  /** Takes the commands for an idle device, which could otherwise not change while it is held. */
  private void whileServed(Context context, Runnable work) {
    if (context.router().isServed(target) || Files.isDirectory(target)) {
      work.run();
      return;
    }
    Path sockets = context.sockets().prepare(context.user());
    try (Host host = Host.open(target, /* readOnly= */ false, Options.defaults())) {
      ControlServer server = ControlServer.startUnmounted(host, sockets, context.user());
      // The host closes first, so that commands wait for the device and do not find it locked.
      try (server;
          host) {
        work.run();
      }
    }
  }

  private void hear(Event event, Replicate request, Interruption signal, Context context) {
    Terminal terminal = context.terminal();
    if (event instanceof Event.Progressed progress) {
      signal.check();
      terminal.progressInBytes("sending", progress.doneBytes(), progress.totalBytes());
    } else if (event instanceof Event.Sent sent) {
      if (follow) {
        signal.expect(ENDING);
      }
      report(sent, terminal);
    } else if (event instanceof Event.Followed followed) {
      if (!Objects.equals(followed.error(), shownError)) {
        shownError = followed.error();
        terminal.message(shownError == null ? "sending again" : "warning: " + shownError);
      }
      if (signal.hasCome() && !askedToEnd) {
        askedToEnd = true;
        context
            .router()
            .run(target, new StopReplicating(request.volume(), url, /* release= */ false));
      }
    }
  }

  private void report(Event.Sent sent, Terminal terminal) {
    if (json) {
      terminal.json(sent);
    } else if (sent.changed()) {
      terminal.line(
          "sent "
              + Sizes.format(sent.sentBytes())
              + " to "
              + sent.url()
              + ", generation "
              + sent.generation()
              + (sent.repairedPages() == 0
                  ? ""
                  : "; damaged or missing pages that were replaced: " + sent.repairedPages()));
    } else {
      terminal.line(sent.url() + " is up to date, generation " + sent.generation());
    }
    terminal.flush();
  }
}
