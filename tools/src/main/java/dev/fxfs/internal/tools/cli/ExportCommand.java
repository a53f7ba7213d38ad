package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.archive.DirectorySink;
import dev.fxfs.internal.tools.archive.OwnFiles;
import dev.fxfs.internal.tools.archive.Problems;
import dev.fxfs.internal.tools.archive.Receiver;
import dev.fxfs.internal.tools.archive.Sink;
import dev.fxfs.internal.tools.archive.TarSink;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Export;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Text;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = "Copy a directory's contents, or one file, out of a volume.",
    footer = {"%nExample:", "  fxfs export demo.img /photos photos.tar"})
final class ExportCommand implements Subcommand {
  record Result(long entries, long failed, long bytes) {}

  @Mixin SourceOptions volume = new SourceOptions();

  @Option(
      names = "--keep-going",
      description = "Rescue what can be read, list the rest, and exit with 1.")
  boolean keepGoing;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Parameters(index = "1", paramLabel = "PATH", description = FileOptions.PATH)
  String path = "";

  @Parameters(
      index = "2",
      paramLabel = "DESTINATION",
      description = "A directory, a .tar or .tar.gz file, or - for a tar archive on stdout.")
  Path destination = Path.of("");

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    Problems problems = new Problems(terminal::message);
    if (FileOptions.isStandardStream(destination)) {
      if (json) {
        throw new TypeConversionException("the archive and --json cannot both go to stdout");
      } else if (terminal.showsProgress() && Keyboard.isTerminal(1)) {
        throw new TypeConversionException("an archive is not written to a terminal; redirect it");
      }
      try (Receiver receiver =
          receiver(new TarSink(context.toStandardOutput().out(), () -> {}, terminal::message))) {
        export(context, receiver, problems);
      }
      terminal.endProgress();
      return FileOptions.statusOf(problems);
    }
    Result result = exportToFiles(context, problems);
    if (json) {
      terminal.json(result);
    } else {
      terminal.line(
          result.entries()
              + " exported"
              + (result.failed() == 0 ? "" : ", " + result.failed() + " failed")
              + "; "
              + Sizes.format(result.bytes())
              + " copied");
    }
    return FileOptions.statusOf(problems);
  }

  private Result exportToFiles(Context context, Problems problems) {
    if (OwnFiles.isDevice(target, destination)) {
      throw new FxfsException(ErrorCode.INVALID, destination + " is the target itself");
    }
    Consumer<String> warnings = context.terminal()::message;
    try (TarFile tar = TarFile.isNameOfOne(destination) ? new TarFile(destination) : null;
        Receiver receiver =
            receiver(
                tar == null
                    ? new DirectorySink(
                        destination,
                        this::makeDestination,
                        new OwnFiles(target),
                        problems,
                        warnings)
                    : new TarSink(tar.out(), tar::commit, warnings))) {
      // What is unfinished goes at Ctrl-C too.
      Thread cleanUp = new Thread(tar == null ? receiver::close : tar::close, "fxfs-clean-up");
      Runtime.getRuntime().addShutdownHook(cleanUp);
      try {
        export(context, receiver, problems);
      } finally {
        cancel(cleanUp);
      }
      return new Result(receiver.entries(), problems.count(), receiver.dataBytes());
    }
  }

  private static void cancel(Thread hook) {
    try {
      Runtime.getRuntime().removeShutdownHook(hook);
    } catch (IllegalStateException running) {
      throw new FxfsException(ErrorCode.IO, "interrupted", running);
    }
  }

  private static Receiver receiver(Sink sink) {
    return new Receiver(sink, OutputStream.nullOutputStream());
  }

  private void makeDestination() {
    try {
      if (!Files.exists(destination)) {
        Files.createDirectories(destination);
      }
    } catch (IOException e) {
      throw Text.cannot("create " + destination, e);
    }
  }

  private void export(Context context, Receiver receiver, Problems problems) {
    Terminal terminal = context.terminal();
    byte[] top = FileOptions.bytesOf(path);
    volume.run(
        context,
        target,
        choice -> new Export(choice, top, keepGoing, terminal.showsProgress()),
        FileOptions.reporting(
            problems,
            event -> {
              Event.Progressed progress = (Event.Progressed) event;
              terminal.progressInBytes("exporting", progress.doneBytes(), progress.totalBytes());
            }),
        new Streams(InputStream.nullInputStream(), receiver));
    receiver.requireFinished();
  }
}
