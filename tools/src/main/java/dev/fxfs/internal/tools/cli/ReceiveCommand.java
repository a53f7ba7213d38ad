package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.backup.Destination;
import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.TransferHeader;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.NewImage;
import dev.fxfs.internal.tools.host.Remounts;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Take the streams of 'fxfs send' from standard input, and make a snapshot of each.",
      "The volume must not be mounted, and gets the state of the last. An image that is missing is"
          + " made, and an image grows as needed. A stream that is cut or damaged changes nothing."
    },
    footer = {"%nExample:", "  fxfs receive backup.img <monday.fxfs"})
final class ReceiveCommand extends TargetCommand {
  @Option(
      names = "--volume",
      paramLabel = "NAME",
      description = "The volume to fill. Default: the one of the sender's name.")
  @Nullable String volume;

  @Option(
      names = "--take-over",
      description =
          "Go on although the volume has been changed, which a snapshot then keeps, or"
              + " although the stream changes its passphrase.")
  boolean takeOver;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  private final List<Received> streams = new CopyOnWriteArrayList<>();

  record Result(List<Received> streams) {}

  /** One stream. Scripts read these names. {@code changed} is false if its snapshot was there. */
  record Received(String volume, String snapshot, boolean changed, long streamBytes)
      implements Event {}

  @Override
  public int run(Context context) {
    if (Tty.isTerminal(0)) {
      throw new TypeConversionException(
          "a stream comes from a file or a pipe, not from a terminal");
    }
    if (volume != null) {
      Admin.checkName("volume", volume);
    }
    // Nothing is opened before the sender has begun, as it may wait for a password.
    InputStream in = new BufferedInputStream(context.fromStandardInput().in());
    requireInput(in);
    Client client =
        new Client(event -> show(event, context.terminal()), Streams.from(in, "standard input"));
    Receive request = new Receive(volume, takeOver);
    if (!target.inS3() && Files.notExists(target.path(), LinkOption.NOFOLLOW_LINKS)) {
      receiveIntoNewImage(target.path(), request, client);
    } else {
      context.router().run(target, request, client);
    }
    if (json) {
      context.terminal().json(new Result(streams));
    }
    return DONE;
  }

  private static void requireInput(InputStream in) {
    try {
      in.mark(1);
      if (in.read() < 0) {
        throw new FxfsException(ErrorCode.INVALID, "the input is empty; has 'fxfs send' failed?");
      }
      in.reset();
    } catch (IOException e) {
      throw Messages.cannot("read standard input", e);
    }
  }

  private void receiveIntoNewImage(Path image, Receive request, Client client) {
    Commands.backup(image.toString());
    NewImage.create(image, 0);
    // It is removed while this process has it, so that nobody else can have begun to use it.
    Runnable removeIfEmpty =
        () -> {
          try {
            if (streams.isEmpty()) {
              Files.deleteIfExists(image);
            }
          } catch (IOException e) {
            LoggerFactory.getLogger("fxfs")
                .warn(Messages.describe(Messages.cannot("remove " + image, e)));
          }
        };
    try (Host host = Host.open(image, /* readOnly= */ false)) {
      try {
        Signals.withCleanUp(removeIfEmpty, () -> request.execute(host, client));
      } finally {
        removeIfEmpty.run();
      }
    }
  }

  private void show(Event event, Terminal terminal) {
    if (event instanceof Event.Progressed progress) {
      terminal.progressInBytes("receiving", progress.doneBytes(), progress.totalBytes());
    } else if (event instanceof Event.Warned warned) {
      terminal.message("warning: " + warned.message());
    } else if (event instanceof Received stream) {
      streams.add(stream);
      if (!json) {
        String name = stream.volume() + "@" + stream.snapshot();
        terminal.line(
            stream.changed()
                ? "received " + name + ", " + Sizes.format(stream.streamBytes())
                : name + " is there already");
        terminal.flush();
      }
    }
  }

  /**
   * Takes streams until the input ends, and returns true. While it waits for input it holds no lock
   * that a sender in the same host needs.
   */
  record Receive(@Nullable String volumeName, boolean takeOver)
      implements Request.Writing<Boolean> {
    /** Each stream asks for its own volume. */
    @Override
    public boolean changes() {
      return false;
    }

    @Override
    public Boolean run(Host host, Client client) {
      host.requireWritable();
      InputStream in = new BufferedInputStream(client.in());
      for (StreamReader stream = StreamReader.open(in);
          stream != null;
          stream = StreamReader.open(in)) {
        client.send(receive(stream, host, client));
      }
      return true;
    }

    private Received receive(StreamReader stream, Host host, Client client) {
      TransferHeader header = stream.header();
      String name = Objects.requireNonNullElse(volumeName, header.volume());
      Remounts.Change change =
          host.remounts().beginChange(new VolumeChoice(name, null, null, null));
      try (change) {
        boolean changed =
            host.withEngine(
                engine -> {
                  Incoming incoming = new Incoming(host, engine, client, header.deviceBytes());
                  return new Receiver(incoming, name, incoming).receive(stream, takeOver);
                });
        return new Received(
            name, String.valueOf(header.snapshot().name()), changed, stream.readBytes());
      }
    }
  }

  private record Incoming(Host host, Engine engine, Client client, long totalBytes)
      implements Destination, TransferListener {
    @Override
    public void growTo(long deviceBytes) {
      host.medium().growTo(engine, deviceBytes);
    }

    @Override
    public void compact() {
      engine.runIdleWork();
    }

    @Override
    public void publish() {
      host.medium().publish();
    }

    @Override
    public void progressed(long doneBytes) {
      host.requireOpen();
      client.send(new Event.Progressed(doneBytes, Math.max(doneBytes, totalBytes)));
    }

    @Override
    public void kept(String what, String snapshotName) {
      client.send(new Event.Warned(what + " is kept as the snapshot " + snapshotName));
    }
  }
}
