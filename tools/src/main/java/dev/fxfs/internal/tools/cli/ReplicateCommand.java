package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.TargetFiles;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.control.ControlServer;
import dev.fxfs.internal.tools.host.ContinuousReplication;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.ReplicaAddress;
import dev.fxfs.internal.tools.host.Replicated;
import dev.fxfs.internal.tools.host.Replications;
import dev.fxfs.internal.tools.host.VolumeChoice;
import dev.fxfs.internal.tools.host.WriteProtection;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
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
      "Send a volume to a second device, to S3 or to a cluster: all of it at first, and then what"
          + " has changed.",
      "A device or S3 also gets the snapshots, and keeps them until they are deleted there. An"
          + " image that is missing is made.",
      "An encrypted volume travels as ciphertext, and needs no passphrase. 'fxfs restore' fetches"
          + " the replica.",
      "%nIn a backup, the volume keeps its name, and each snapshot arrives whole or not"
          + " at all. A new image is readable only by its owner, and cannot lie in the"
          + " source's mount. A mount's process does the work, with its owner's rights. A"
          + " follower never makes a backup a second time.",
      "%nA single run reads back a thirtieth of a backup, and at least 4 MiB, from"
          + " where the last run stopped. After damage, it reads on until such a part is"
          + " sound. If the source lacks a damaged block, the file is named and the exit"
          + " status is 1. A write-protected source always reads the same part."
    },
    footer = {"%nExample:", "  fxfs replicate mnt /media/usb/backup.img"})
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
      description =
          "Go on although the replica has another source, or has been changed. A device or S3 keeps its state in a snapshot.")
  boolean takeOver;

  @Option(
      names = "--stop",
      description =
          "Stop replicating there, and free the space that is held for it. The replica stays.")
  boolean stop;

  @Option(
      names = "--keep-going",
      description = "Send damaged data to a device or S3 as it is, list it, and exit with 1.")
  boolean keepGoing;

  @Option(names = "--volume", paramLabel = "NAME", description = VolumeOptions.VOLUME)
  @Nullable String volume;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "1", paramLabel = "DEVICE|URL", description = ClusterOptions.REPLICA)
  String url = "";

  record Stopped(String url, boolean stopped) {}

  private @Nullable String shownError;
  private boolean askedToEnd;
  private long losses;

  @Override
  public int run(Context context) {
    if (stop && (follow || takeOver || keepGoing)) {
      throw new TypeConversionException(
          "--stop goes with none of --follow, --take-over and --keep-going");
    }
    ReplicaAddress replica = tls.replica(url, keepGoing);
    Location backup = replica.backup();
    if (keepGoing && backup == null) {
      throw new TypeConversionException("--keep-going needs a device or an s3:// URL");
    }
    VolumeChoice choice = new VolumeChoice(volume, target.mountNumber(), null, null);
    if (stop) {
      context.router().run(target, new StopReplicating(choice, replica));
      if (json) {
        context.terminal().json(new Stopped(replica.url(), true));
      }
      return DONE;
    }
    Path source = target.path();
    if (backup != null && !backup.inS3() && !TargetFiles.isDevice(source, backup.path())) {
      context.router().requireUnmounted(backup.path());
    }
    boolean writes = follow || backup == null || WriteProtection.of(source).isEmpty();
    Replicate request =
        new Replicate(choice, replica.authorized(context.variables()), takeOver, follow, writes);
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
          return losses == 0 ? DONE : FAILED;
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
    } else if (event instanceof Event.Warned warned) {
      terminal.message("warning: " + warned.message());
    } else if (event instanceof Sent sent) {
      losses = sent.losses();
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
        context.router().run(target, new StopReplicating(request.volume(), null));
      }
    }
  }

  private void report(Sent sent, Terminal terminal) {
    String repairs =
        sent.repairedPages() == 0
            ? ""
            : "; damaged or missing pages that were replaced: " + sent.repairedPages();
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
              + (sent.snapshots().isEmpty() ? "" : "; new snapshots: " + sent.snapshots().size())
              + repairs);
    } else {
      terminal.line(sent.url() + " is up to date, generation " + sent.generation() + repairs);
    }
    terminal.flush();
  }

  /**
   * Sends a volume to a replica, and reports that with {@link Sent}. Returns true.
   *
   * @param follow whether to go on with its changes, until the volume is unmounted, {@link
   *     StopReplicating} comes, or the client has gone
   * @param writes false for a source that is write-protected, which then remembers nothing
   */
  record Replicate(
      VolumeChoice volume, ReplicaAddress replica, boolean takeOver, boolean follow, boolean writes)
      implements Request<Boolean> {
    /** How soon a client's Ctrl-C or death is noticed. */
    private static final Duration HEARTBEAT = Duration.ofMillis(200);

    @Override
    public boolean changes() {
      return false;
    }

    @Override
    public boolean holdsCredentials() {
      return replica.holdsCredentials();
    }

    @Override
    public Boolean run(Host host, Client client) {
      String name = host.nameOf(volume);
      Replications replications = host.replications();
      if (follow) {
        host.requireWritable();
        replications.requireNoSender(name);
      }
      Replicated transfer = replications.send(name, replica, takeOver, new Forwarder(host, client));
      Event sent =
          new Sent(
              name,
              replica.url(),
              transfer.generation(),
              transfer.changed(),
              transfer.sentBytes(),
              transfer.repairedPages(),
              transfer.snapshots(),
              transfer.losses());
      if (!follow) {
        client.send(sent);
        return true;
      }
      // Before the report, so that an unmount that comes right after it sends the last changes.
      ContinuousReplication following = replications.follow(name, replica);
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

  private record Forwarder(Host host, Client client) implements Replicated.Listener {
    @Override
    public void progressed(long doneBytes, long totalBytes) {
      host.requireOpen();
      client.send(new Event.Progressed(doneBytes, totalBytes));
    }

    @Override
    public void warned(String message) {
      client.send(new Event.Warned(message));
    }
  }

  /**
   * Stops following a volume, and returns true. It does not open the replica.
   *
   * @param released the replica to stop at once, whose replication snapshots are deleted; with null
   *     a last transfer begins
   */
  record StopReplicating(VolumeChoice volume, @Nullable ReplicaAddress released)
      implements Request.Writing<Boolean> {
    @Override
    public boolean changes() {
      return false;
    }

    @Override
    public Boolean run(Host host, Client client) {
      if (released != null) {
        host.replications().forget(host.nameOf(volume), released);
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
      long repairedPages,
      List<String> snapshots,
      long losses)
      implements Event {}

  /** Sent several times a second under {@code --follow}, with the current error if there is one. */
  record Heartbeat(@Nullable String error) implements Event {}
}
