package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.replica.TransferResult;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.control.ControlServer;
import dev.fxfs.internal.tools.host.ClusterEndpoint;
import dev.fxfs.internal.tools.host.ContinuousReplication;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Replications;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.locks.LockSupport;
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
final class ReplicateCommand extends TargetCommand {
  /** For the last transfer, and then for closing the device. */
  private static final Duration GRACE_PERIOD = Duration.ofSeconds(30);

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
    ClusterEndpoint cluster = tls.cluster(url);
    String mountNumber = target.mountNumber();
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
                      .run(target, request, event -> onEvent(event, request, signal, context));
          if (follow) {
            whileServingCommands(context, work);
          } else {
            work.run();
          }
          return DONE;
        });
  }

  /**
   * Serves other commands for an unmounted device, which they could not open while this one has it.
   */
  private void whileServingCommands(Context context, Runnable work) {
    if (context.router().isServed(target.path()) || Files.isDirectory(target.path())) {
      work.run();
      return;
    }
    Path sockets = context.sockets().prepare(context.user());
    try (Host host = Host.open(target, /* readOnly= */ false)) {
      ControlServer server = ControlServer.startUnmounted(host, sockets, context.user());
      // The host closes first, so that commands wait for the device and do not find it locked.
      try (server;
          host) {
        work.run();
      }
    }
  }

  private void onEvent(Event event, Replicate request, Interruption signal, Context context) {
    Terminal terminal = context.terminal();
    if (event instanceof Event.Progressed progress) {
      signal.check();
      terminal.progressInBytes("sending", progress.doneBytes(), progress.totalBytes());
    } else if (event instanceof Sent sent) {
      if (follow) {
        signal.treatAsNormalEnd(GRACE_PERIOD);
      }
      report(sent, terminal);
    } else if (event instanceof Heartbeat followed) {
      if (!Objects.equals(followed.error(), shownError)) {
        shownError = followed.error();
        terminal.message(shownError == null ? "sending again" : "warning: " + shownError);
      }
      if (signal.wasSignalled() && !askedToEnd) {
        askedToEnd = true;
        context
            .router()
            .run(target, new StopReplicating(request.volume(), url, /* release= */ false));
      }
    }
  }

  private void report(Sent sent, Terminal terminal) {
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

  /**
   * Sends a volume to a replica, and reports that with {@link Sent}. Returns true.
   *
   * @param follow whether to go on with its changes, until the volume is unmounted, {@link
   *     StopReplicating} comes, or the client has gone
   */
  record Replicate(VolumeChoice volume, ClusterEndpoint cluster, boolean takeOver, boolean follow)
      implements Request.Writing<Boolean> {
    /** How soon a client's Ctrl-C or death is noticed. */
    private static final Duration HEARTBEAT = Duration.ofMillis(200);

    @Override
    public boolean changes() {
      return false;
    }

    @Override
    public Boolean run(Host host, Client client) {
      String name = host.nameOf(volume);
      Replications replications = host.replications();
      if (follow) {
        replications.requireNoSender(name);
      }
      TransferResult transfer =
          replications.send(
              name,
              cluster,
              takeOver,
              (doneBytes, totalBytes) -> {
                host.requireOpen();
                client.send(new Event.Progressed(doneBytes, totalBytes));
              });
      Event sent =
          new Sent(
              name,
              cluster.url(),
              transfer.generation(),
              transfer.changed(),
              transfer.sentBytes(),
              transfer.repairedPages());
      if (!follow) {
        client.send(sent);
        return true;
      }
      // Before the report, so that an unmount that comes right after it sends the last changes.
      ContinuousReplication following = replications.follow(name, cluster);
      try {
        client.send(sent);
        watch(following, client);
      } finally {
        following.end(/* sendLast= */ true);
      }
      Optional<String> problem = following.awaitEnd();
      if (problem.isPresent()) {
        throw new FxfsException(ErrorCode.IO, problem.get());
      }
      return true;
    }

    private static void watch(ContinuousReplication following, Client client) {
      while (!following.isEnding()) {
        FxfsException failure = following.failure();
        if (failure != null) {
          throw failure;
        }
        client.send(new Heartbeat(following.status().lastError()));
        LockSupport.parkNanos(HEARTBEAT.toNanos());
      }
    }
  }

  /**
   * Stops following a volume, and returns true. It needs no cluster, and leaves the replica there.
   *
   * @param release whether to stop at once and delete the replication snapshots of this replica;
   *     otherwise a last transfer begins
   */
  record StopReplicating(VolumeChoice volume, String url, boolean release)
      implements Request.Writing<Boolean> {
    @Override
    public boolean changes() {
      return false;
    }

    @Override
    public Boolean run(Host host, Client client) {
      if (release) {
        host.replications().forget(host.nameOf(volume), ClusterUrl.parse(url));
      } else {
        host.replications().unfollow(host.nameOf(volume));
      }
      return true;
    }
  }

  /** A transfer to a replica that is complete. Scripts read these names. */
  record Sent(
      String volume,
      String url,
      long generation,
      boolean changed,
      long sentBytes,
      long repairedPages)
      implements Event {}

  /** Sent several times a second under {@code --follow}, with the current error if there is one. */
  record Heartbeat(@Nullable String error) implements Event {}
}
