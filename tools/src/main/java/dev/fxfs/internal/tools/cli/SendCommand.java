package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.backup.StreamWriter;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Write a snapshot to standard output, as a stream for 'fxfs receive'.",
      "An encrypted volume travels as ciphertext, and needs no passphrase."
    },
    footer = {
      "%nExample:",
      "  fxfs send --from monday mnt tuesday | ssh host fxfs receive backup.img"
    })
final class SendCommand extends TargetCommand {
  @Option(
      names = "--from",
      paramLabel = "SNAPSHOT",
      description = "Send only the changes since this snapshot, which the receiver has.")
  @Nullable String from;

  @Option(names = "--volume", paramLabel = "NAME", description = VolumeOptions.VOLUME)
  @Nullable String volume;

  @Parameters(index = "1", paramLabel = "SNAPSHOT", description = "The snapshot to send.")
  String snapshot = "";

  @Override
  public int run(Context context) {
    if (Tty.isTerminal(1)) {
      throw new TypeConversionException(
          "a stream is not for a terminal; send it to a file or a pipe");
    }
    // What reads a pipe may be drawing on the terminal itself, or asking for a password.
    boolean showsProgress = Files.isRegularFile(Path.of("/proc/self/fd/1"));
    Consumer<Event> events =
        event -> {
          if (showsProgress && event instanceof Event.Progressed progress) {
            context
                .terminal()
                .progressInBytes("sending", progress.doneBytes(), progress.totalBytes());
          }
        };
    VolumeChoice choice = new VolumeChoice(volume, target.mountNumber(), null, null);
    context
        .router()
        .run(
            target,
            new Send(choice, from, snapshot),
            new Client(events, context.toStandardOutput()));
    return DONE;
  }

  /** Writes the stream, and returns its length. */
  record Send(VolumeChoice volume, @Nullable String from, String snapshot)
      implements Request<Long> {
    @Override
    public Long run(Host host, Client client) {
      String name = host.nameOf(volume);
      return host.withEngine(
          engine -> {
            long totalBytes = engine.info().dataBytes();
            TransferListener progress =
                doneBytes -> {
                  host.requireOpen();
                  client.send(new Event.Progressed(doneBytes, Math.max(doneBytes, totalBytes)));
                };
            try {
              return StreamWriter.send(engine, name, from, snapshot, client.out(), progress);
            } catch (IOException e) {
              throw Messages.cannot("write the stream", e);
            }
          });
    }
  }
}
