package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.tools.control.ControlServer;
import dev.fxfs.internal.tools.host.ContinuousReplication;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Mount;
import dev.fxfs.internal.tools.host.MountOptions;
import dev.fxfs.internal.tools.host.MountServer;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The life of the process behind a mount, until it is unmounted or told to end by a signal. */
final class MountProcess {
  private final MountServer host;
  private final Supplier<Optional<String>> firstProblem;
  private final Thread signalHook = new Thread(this::onSignal, "fxfs-signal");
  private final CompletableFuture<Integer> status = new CompletableFuture<>();
  private final Logger log = LoggerFactory.getLogger("fxfs");
  private @Nullable ControlServer server;
  private volatile @Nullable Supervisor supervisor;
  private String subject = "";

  private MountProcess(MountServer host, Supplier<Optional<String>> firstProblem) {
    this.firstProblem = firstProblem;
    this.host = host;
    nameAndShieldProcess();
  }

  /** Returns once the mount is usable and takes commands. */
  static MountProcess start(
      Path device,
      Path directory,
      MountOptions options,
      Options engine,
      byte @Nullable [] passphrase,
      Path sockets,
      User user) {
    Host host = Host.openToMount(device, options.readOnly(), engine);
    MountProcess process =
        new MountProcess(
            host,
            () ->
                host.replications()
                    .continuousOf(options.volume())
                    .flatMap(ContinuousReplication::awaitFirstProblem));
    try {
      Runtime.getRuntime().addShutdownHook(process.signalHook);
      Mount mount = host.mounter().mount(directory, options, passphrase);
      process.server = ControlServer.start(host, mount, sockets, user);
      process.subject = subject(host.path(), directory);
      return process;
    } catch (RuntimeException | Error e) {
      try {
        host.close();
      } catch (FxfsException also) {
        e.addSuppressed(also);
      } finally {
        process.end(Subcommand.FAILED);
      }
      throw e;
    }
  }

  /** For a mount that has started, and takes no commands. */
  static MountProcess of(MountServer mount, String source, Path directory) {
    MountProcess process = new MountProcess(mount, Optional::empty);
    process.subject = subject(source, directory);
    try {
      Runtime.getRuntime().addShutdownHook(process.signalHook);
    } catch (IllegalStateException signalled) {
      mount.close();
    }
    return process;
  }

  private static String subject(Object source, Path directory) {
    return Printable.line(
        source + " on " + directory + ", process " + ProcessHandle.current().pid());
  }

  /** Why a volume with {@code replicate=} cannot be sent, if that is known within a few seconds. */
  Optional<String> awaitReplicaProblem() {
    return firstProblem.get();
  }

  /** Names the mount in the log, in place of the directory in which it was put together. */
  void describeAs(Object source, Path directory) {
    subject = subject(source, directory);
  }

  /** Has the mounts come back if this process dies, and ends the supervisor if it ends in order. */
  void superviseWith(Supervisor supervisor) {
    this.supervisor = supervisor;
    supervisor.start();
  }

  /** Either may be refused. A process that cannot be killed at all could hang a full cgroup. */
  private void nameAndShieldProcess() {
    for (Map.Entry<String, String> setting :
        Map.of("comm", "fxfs", "oom_score_adj", "-999").entrySet()) {
      try {
        Files.writeString(Path.of("/proc/self", setting.getKey()), setting.getValue());
      } catch (IOException e) {
        log.debug("{} stays as it is", setting.getKey(), e);
      }
    }
  }

  /** Serves until the last mount has ended and the device is free, and returns the exit status. */
  int serve(@Nullable Daemonizer background) {
    FatalErrors fatal = new FatalErrors(subject);
    Thread.setDefaultUncaughtExceptionHandler(fatal);
    try {
      return serveAndLog(background);
    } catch (RuntimeException | Error e) {
      // Logged, because a background process has no standard error.
      fatal.uncaughtException(Thread.currentThread(), e);
      return Subcommand.FAILED;
    }
  }

  private int serveAndLog(@Nullable Daemonizer background) {
    int outcome = Subcommand.FAILED;
    try (host) {
      if (background != null) {
        background.detach();
      }
      log.info("mounted {}", subject);
      host.serve();
      log.info("unmounted {}", subject);
      outcome = Subcommand.DONE;
    } catch (FxfsException e) {
      log.error("{}: {}", subject, Messages.describe(e));
      log.debug("the cause", e);
    } finally {
      end(outcome);
    }
    return outcome;
  }

  private void end(int outcome) {
    try {
      if (supervisor != null) {
        supervisor.close();
      }
      if (server != null) {
        server.close();
      }
      Signals.removeHook(signalHook);
    } finally {
      status.complete(outcome);
    }
  }

  /** Halts, because the JVM would report the signal as a failure even after a clean unmount. */
  private void onSignal() {
    try {
      host.close();
    } catch (FxfsException e) {
      log.debug("the serving thread reports this too", e);
    }
    Runtime.getRuntime().halt(status.join());
  }
}
