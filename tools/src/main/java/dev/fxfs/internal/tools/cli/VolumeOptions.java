package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.control.Router;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options by which a command picks a volume and unlocks it. */
sealed class VolumeOptions permits ReadOptions {
  static final String VOLUME = "The volume. Default: the one mounted on TARGET, or else 'default'.";
  static final String KEY_FILE =
      "A file or pipe with the passphrase, or - for stdin. Without it the terminal is asked.";

  @Option(names = "--volume", paramLabel = "NAME", description = VOLUME)
  @Nullable String name;

  @Option(
      names = "--key-file",
      paramLabel = "FILE",
      description =
          "A file with the passphrase, or - for stdin, if the volume is encrypted and not mounted.")
  @Nullable Path keyFile;

  private @Nullable String stage;

  /** Shows this word and the elapsed time on a terminal, for a request that reports no progress. */
  @CanIgnoreReturnValue
  VolumeOptions withElapsedTime(String what) {
    stage = what;
    return this;
  }

  <R> R runTimed(Context context, Supplier<R> work) {
    return stage == null ? work.get() : context.terminal().withElapsedTime(stage, work);
  }

  @Nullable String snapshot() {
    return null;
  }

  /** Runs a request for the chosen volume, and gets a passphrase if it turns out to need one. */
  @CanIgnoreReturnValue
  <R> R run(Context context, Location target, Function<VolumeChoice, Request<R>> request) {
    return run(context, target, request, event -> {});
  }

  @CanIgnoreReturnValue
  <R> R run(
      Context context,
      Location target,
      Function<VolumeChoice, Request<R>> request,
      Consumer<Event> events) {
    return run(context, target, request, new Client(events, Streams.none()));
  }

  @CanIgnoreReturnValue
  <R> R run(
      Context context, Location target, Function<VolumeChoice, Request<R>> request, Client client) {
    String mountNumber = target.mountNumber();
    Router router = context.router();
    return context
        .passphrases()
        .unlocking(
            keyFile,
            passphrase -> {
              Request<R> chosen =
                  request.apply(new VolumeChoice(name, mountNumber, passphrase, snapshot()));
              return runTimed(context, () -> router.run(target, chosen, client));
            });
  }
}
