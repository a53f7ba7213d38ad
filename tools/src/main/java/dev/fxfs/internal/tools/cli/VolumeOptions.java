package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.SharedFiles;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Cluster;
import dev.fxfs.internal.tools.host.SharedMount;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options by which a command picks a volume and unlocks it. */
sealed class VolumeOptions permits SourceOptions {
  static final String VOLUME = "The volume. Default: the one mounted on TARGET, or else 'default'.";
  static final String KEY_FILE =
      "A file or pipe with the passphrase, or - for stdin. Without it the terminal is asked.";

  @Option(names = "--volume", paramLabel = "NAME", description = VOLUME)
  @Nullable String name;

  @Option(
      names = "--key-file",
      paramLabel = "FILE",
      description = "The passphrase, if the command needs it and the volume is not mounted.")
  @Nullable Path keyFile;

  @Nullable String snapshot() {
    return null;
  }

  /** Runs a request for the chosen volume, and gets a passphrase if it turns out to need one. */
  @CanIgnoreReturnValue
  <R> R run(Context context, Path target, Function<VolumeChoice, Request<R>> request) {
    return run(context, target, request, event -> {});
  }

  @CanIgnoreReturnValue
  <R> R run(
      Context context,
      Path target,
      Function<VolumeChoice, Request<R>> request,
      Consumer<Event> events) {
    return run(context, target, request, events, Streams.none());
  }

  @CanIgnoreReturnValue
  <R> R run(
      Context context,
      Path target,
      Function<VolumeChoice, Request<R>> request,
      Consumer<Event> events,
      Streams streams) {
    String mountNumber = Mounts.find(target).map(Mounts.Entry::deviceNumber).orElse(null);
    return context
        .passphrases()
        .unlocking(
            keyFile,
            passphrase ->
                context
                    .router()
                    .run(
                        target,
                        request.apply(new VolumeChoice(name, mountNumber, passphrase, snapshot())),
                        events,
                        streams));
  }

  /** The same for a request that a shared file system takes too. */
  @CanIgnoreReturnValue
  <R> R runOnFiles(
      Context context,
      Target target,
      ClusterOptions tls,
      Function<VolumeChoice, FileRequest<R>> request,
      Consumer<Event> events,
      Streams streams) {
    Optional<Cluster> shared = tls.sharedAt(target);
    if (shared.isEmpty()) {
      return run(context, target.path(), request::apply, events, streams);
    }
    Target.refuse("--volume", name != null);
    Target.refuse("--snapshot", snapshot() != null);
    Target.refuse("--key-file", keyFile != null);
    FileRequest<R> chosen = request.apply(VolumeChoice.DEFAULT);
    if (!target.isUrl()) {
      SharedMount.requireUsable(target.path(), context.user(), chosen.writes());
    }
    return SharedFiles.run(shared.get(), chosen, events, streams);
  }
}
