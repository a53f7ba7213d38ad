package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.DirectorySink;
import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.TarSink;
import dev.fxfs.internal.archive.TreeReceiver;
import dev.fxfs.internal.archive.TreeSender;
import dev.fxfs.internal.archive.TreeSink;
import dev.fxfs.internal.archive.TreeSource;
import dev.fxfs.internal.archive.VolumePath;
import dev.fxfs.internal.archive.VolumeSource;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.FileAccess;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongConsumer;
import java.util.zip.GZIPOutputStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Copy a directory's contents, or one file, out of a volume.",
      "It needs no mount. A single file keeps its name in DESTINATION; 'fxfs cat' writes "
          + "one under another.",
      "%nA volume that is being written to is exported from a temporary snapshot, which"
          + " keeps replaced data until the end. A shared file system or a full disk allows"
          + " none. There the export fails if a directory changes meanwhile, or a file while"
          + " it is read.",
      "%nIn a DESTINATION directory, files and symlinks in the way are replaced, never"
          + " followed. If it was empty, it gets the attributes of PATH. A file whose owner"
          + " cannot be kept loses set-uid and set-gid. DESTINATION cannot lie in a mount of"
          + " TARGET, and files cannot go to another file system that is mounted below it.",
      "%nAn archive has the pax format and no sockets, and gets its name only when it"
          + " is complete. On stdout, a failure leaves one that tar finds truncated."
    },
    footer = {"%nExample:", "  fxfs export demo.img /photos photos.tar"})
final class ExportCommand implements Subcommand {
  private static final String GZIP = "\\.tar\\.gz|\\.tgz";

  record Result(long entries, long failed, long copiedBytes) {}

  @Mixin ReadOptions volume = new ReadOptions();

  @Option(
      names = "--keep-going",
      description = "Rescue what can be read, list the rest, and exit with 1.")
  boolean keepGoing;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Parameters(index = "1", paramLabel = "PATH", description = FileOperands.PATH)
  String path = "";

  @Parameters(
      index = "2",
      paramLabel = "DESTINATION",
      description =
          "A directory, made if missing, a .tar or .tar.gz file, or - for a tar archive on stdout.")
  Path destination = Path.of("");

  private long entries;
  private long bytes;

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    Problems problems = new Problems(terminal::message);
    if (FileOperands.isStandardStream(destination)) {
      if (json) {
        throw new TypeConversionException("the archive and --json cannot both go to stdout");
      } else if (terminal.showsProgress() && Tty.isTerminal(1)) {
        throw new TypeConversionException("an archive is not written to a terminal; redirect it");
      }
      toTar(context, context.toStandardOutput().out(), problems);
      return FileOperands.statusOf(problems);
    }
    if (target.open(context, tls).isDevice(destination)) {
      throw new FxfsException(ErrorCode.INVALID, destination + " is the target itself");
    } else if (isNamed("\\.tar\\.(xz|zst|bz2|lz4?|z)|\\.(txz|tbz2?|tzst|zip)")) {
      throw new TypeConversionException(
          "only .tar and .tar.gz are written; export to - and pipe it through a packer");
    } else if (isNamed("\\.tar|" + GZIP)) {
      AtomicFile.write(destination, out -> toTarFile(context, out, problems));
    } else if (Files.isRegularFile(destination)) {
      throw new FxfsException(
          ErrorCode.NOT_DIRECTORY,
          destination
              + ": it is not a directory; export copies into one, and 'fxfs cat' writes a single"
              + " file");
    } else {
      toDirectory(context, problems);
    }
    if (json) {
      terminal.json(new Result(entries, problems.count(), bytes));
    } else {
      String failed = problems.count() == 0 ? "" : ", " + problems.count() + " failed";
      terminal.line(entries + " exported" + failed + "; " + Sizes.format(bytes) + " copied");
    }
    return FileOperands.statusOf(problems);
  }

  private boolean isNamed(String endings) {
    return !Files.isDirectory(destination)
        && destination.toString().matches("(?is).*(" + endings + ")");
  }

  private void toTarFile(Context context, OutputStream file, Problems problems) {
    OutputStream named = Streams.to(file, destination.toString()).out();
    try (OutputStream out = isNamed(GZIP) ? new GZIPOutputStream(named, 64 << 10) : named) {
      toTar(context, out, problems);
    } catch (IOException e) {
      throw Messages.cannot("write to " + destination, e);
    }
  }

  private void toTar(Context context, OutputStream out, Problems problems) {
    try (TreeReceiver receiver = receiver(new TarSink(out, context.terminal()::message))) {
      export(context, receiver, problems);
    }
  }

  private void toDirectory(Context context, Problems problems) {
    TreeSink sink =
        new DirectorySink(
            destination,
            this::makeDestination,
            target.open(context, tls).ownFiles(),
            problems,
            context.terminal()::message);
    try (TreeReceiver receiver = receiver(sink)) {
      // Ctrl-C also removes the unfinished files.
      Signals.withCleanUp(receiver::close, () -> export(context, receiver, problems));
    }
  }

  private static TreeReceiver receiver(TreeSink sink) {
    return new TreeReceiver(sink, OutputStream.nullOutputStream());
  }

  private void makeDestination() {
    try {
      if (!Files.exists(destination)) {
        Files.createDirectories(destination);
      }
    } catch (IOException e) {
      throw Messages.cannot("create " + destination, e);
    }
  }

  private void export(Context context, TreeReceiver receiver, Problems problems) {
    Terminal terminal = context.terminal();
    byte[] top = FileOperands.bytesOf(path);
    target
        .open(context, tls)
        .runOnFiles(
            volume,
            choice -> new Export(choice, top, keepGoing, terminal.showsProgress()),
            new Client(
                FileOperands.reporting(
                    problems,
                    event -> {
                      Event.Progressed progress = (Event.Progressed) event;
                      terminal.progressInBytes(
                          "exporting", progress.doneBytes(), progress.totalBytes());
                    }),
                new Streams(InputStream.nullInputStream(), receiver)));
    receiver.requireFinished();
    entries = receiver.entries();
    bytes = receiver.dataBytes();
  }

  /**
   * Sends a tree to the client, and returns true.
   *
   * @param showsProgress whether to walk the tree beforehand, to learn its size
   */
  record Export(VolumeChoice volume, byte[] path, boolean keepGoing, boolean showsProgress)
      implements FileRequest<Boolean> {
    @Override
    public Boolean runOn(FileAccess files, Client client) {
      Problems problems = new Problems(line -> client.send(new Event.Skipped(line)));
      return files.readConsistently(
          vfs -> {
            try (VolumePath top = VolumePath.find(vfs, path, /* follow= */ true);
                TreeSource source =
                    new VolumeSource(vfs, top, problems, keepGoing, files::requireOpen)) {
              LongConsumer progress =
                  progress(showsProgress ? estimateBytes(files, vfs, top) : 0, client);
              new TreeSender(source, problems, /* offers= */ false, progress)
                  .sendTo(client.out(), files::requireOpen);
              return true;
            }
          });
    }

    /** Returns 0 for a damaged tree, whose damage the export itself will name. */
    private static long estimateBytes(FileAccess files, Vfs vfs, VolumePath top) {
      try (TreeSource source =
          new VolumeSource(
              vfs, top, new Problems(line -> {}), /* rescues= */ false, files::requireOpen)) {
        return source.estimateBytes();
      } catch (FxfsException e) {
        return 0;
      }
    }

    private LongConsumer progress(long totalBytes, Client client) {
      long stepBytes = totalBytes == 0 ? 1 << 20 : totalBytes / 100;
      AtomicLong due = new AtomicLong();
      return doneBytes -> {
        if (showsProgress && doneBytes >= due.get()) {
          due.set(doneBytes + stepBytes);
          client.send(new Event.Progressed(doneBytes, totalBytes));
        }
      };
    }
  }
}
