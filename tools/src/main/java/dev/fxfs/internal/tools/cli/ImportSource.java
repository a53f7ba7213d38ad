package dev.fxfs.internal.tools.cli;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.archive.ArchiveInput;
import dev.fxfs.internal.archive.Decompression;
import dev.fxfs.internal.archive.DirectorySource;
import dev.fxfs.internal.archive.Excludes;
import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.TarSource;
import dev.fxfs.internal.archive.TargetFiles;
import dev.fxfs.internal.archive.TreeSender;
import dev.fxfs.internal.archive.TreeSource;
import dev.fxfs.internal.archive.VolumeSink;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Streams;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessMode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.TypeConversionException;

/** The client's side of an import: a directory, a tar file or standard input. */
final class ImportSource {
  private static final String STAGE = "importing";

  private final Context context;
  private final TargetBackend target;
  private final Path source;
  private final Excludes excludes;
  private final Problems problems;
  private final Map<String, Long> accounts = new HashMap<>();
  private long estimatedBytes = -1;
  private @Nullable Path stagingDirectory;
  private boolean ended;

  /** Refuses a source that cannot be read, before anything is written. */
  ImportSource(Context context, TargetBackend target, Path source, Excludes excludes) {
    this.context = context;
    this.target = target;
    this.source = source;
    this.excludes = excludes;
    this.problems = new Problems(context.terminal()::message);
    if (!FileOperands.isStandardStream(source)) {
      try {
        source.getFileSystem().provider().checkAccess(source, AccessMode.READ);
      } catch (IOException e) {
        throw Messages.cannot("read " + source, e);
      }
      if (target.isDevice(source)) {
        throw new FxfsException(ErrorCode.INVALID, source + " is the target itself");
      }
    }
  }

  static void requireOneUseOfStdin(Path source, @Nullable Path keyFile) {
    if (FileOperands.isStandardStream(source) && source.equals(keyFile)) {
      throw new TypeConversionException("the archive and the passphrase cannot both come on stdin");
    }
  }

  Problems problems() {
    return problems;
  }

  /** Keeps the directory in which the target is being built out of the tree. */
  void excludeStagingDirectory(Path directory) {
    stagingDirectory = directory;
  }

  private TargetFiles ownFiles() {
    return stagingDirectory == null
        ? target.ownFiles()
        : target.ownFiles().withStaging(stagingDirectory);
  }

  /** After {@link #send}: whether the source is known to have been imported to its end. */
  boolean wasComplete() {
    return ended && problems.count() == 0;
  }

  boolean isArchive() {
    return FileOperands.isStandardStream(source) || !Files.isDirectory(source);
  }

  /**
   * Estimates the space that a directory will take. For an archive, gives its size, or 0 if that is
   * unknown.
   */
  long estimateBytes() {
    if (estimatedBytes < 0 && isArchive()) {
      estimatedBytes = FileOperands.isStandardStream(source) ? 0 : source.toFile().length();
    } else if (estimatedBytes < 0) {
      try (TreeSource tree =
          new DirectorySource(source, excludes, ownFiles(), new Problems(line -> {}), line -> {})) {
        estimatedBytes = tree.estimateBytes();
      }
    }
    return estimatedBytes;
  }

  /**
   * Refuses a file that does not start like an archive. A pipe is not checked, as it can be read
   * only once.
   */
  void checkStart() {
    if (!FileOperands.isStandardStream(source) && Files.isRegularFile(source)) {
      try (InputStream in = new FileInputStream(source.toFile());
          TreeSource tar =
              new TarSource(
                  () -> Decompression.decompress(in),
                  source.toString(),
                  excludes,
                  this::idOf,
                  new Problems(line -> {}))) {
        tar.next();
      } catch (IOException e) {
        throw Messages.cannot("read " + source, e);
      }
    }
  }

  /**
   * Imports the source.
   *
   * @param verifyFirst whether a packed archive must pass its checksum before any of it is sent
   * @param request runs the import for the client that it is given
   */
  @CanIgnoreReturnValue
  VolumeSink.Result send(boolean verifyFirst, Function<Client, VolumeSink.Result> request) {
    Terminal terminal = context.terminal();
    long totalBytes = terminal.showsProgress() ? estimateBytes() : 0;
    LongConsumer progress = done -> terminal.progressInBytes(STAGE, done, totalBytes);
    VolumeSink.Result result;
    if (!isArchive()) {
      result =
          send(
              new DirectorySource(source, excludes, ownFiles(), problems, terminal::message),
              progress,
              request);
    } else {
      boolean standard = FileOperands.isStandardStream(source);
      String name = standard ? "standard input" : source.toString();
      try (FileInputStream file = standard ? null : new FileInputStream(source.toFile());
          ArchiveInput input =
              new ArchiveInput(
                  (file == null ? context.fromStandardInput() : Streams.from(file, name)).in(),
                  file != null && Files.isRegularFile(source) ? file.getChannel() : null,
                  context.temporaryDirectory(),
                  progress)) {
        TreeSource tar =
            new TarSource(
                verifyFirst ? input::openVerified : input::open,
                name,
                excludes,
                this::idOf,
                problems);
        result = send(tar, done -> {}, request);
      } catch (IOException e) {
        throw Messages.cannot("read " + source, e);
      }
      if (!ended) {
        terminal.message(
            "warning: " + name + " has no closing blocks at its end, so entries may be missing");
      }
    }
    if (result.skippedXattrs() > 0) {
      terminal.message(
          "skipped extended attributes that Linux does not allow: " + result.skippedXattrs());
    }
    return result;
  }

  private VolumeSink.Result send(
      TreeSource tree, LongConsumer progress, Function<Client, VolumeSink.Result> request) {
    try (tree) {
      TreeSender sender = new TreeSender(tree, problems, /* offers= */ !isArchive(), progress);
      VolumeSink.Result result =
          request.apply(
              new Client(
                  FileOperands.reporting(problems, event -> {}),
                  new Streams(sender, sender.answers())));
      ended = tree.hasEndMarker();
      return result;
    }
  }

  private long idOf(String name, boolean isGroup) {
    Accounts kind = isGroup ? Accounts.GROUP : Accounts.USER;
    return accounts.computeIfAbsent(kind + name, key -> kind.idOf(name));
  }
}
