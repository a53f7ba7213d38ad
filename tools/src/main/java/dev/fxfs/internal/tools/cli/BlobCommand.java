package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.OwnFiles;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.GetBlob;
import dev.fxfs.internal.tools.command.ListBlobs;
import dev.fxfs.internal.tools.command.Parts;
import dev.fxfs.internal.tools.command.PutBlobs;
import dev.fxfs.internal.tools.command.RemoveBlobs;
import dev.fxfs.internal.tools.command.ReportBuckets;
import dev.fxfs.internal.tools.command.Streams;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Store, fetch, list and remove the blobs of a volume.",
      "Blobs are immutable, are found by a key of 160 bits, and do not show in a mount."
    },
    subcommands = {
      BlobCommand.Put.class,
      BlobCommand.Get.class,
      BlobCommand.Remove.class,
      BlobCommand.Show.class,
      BlobCommand.Report.class
    },
    footer = {"%nExample:", "  fxfs blob put demo.img backup.tar"})
final class BlobCommand extends Family {
  private static final String KEY = "Forty hex digits, or any other text, which is hashed.";
  private static final String BUCKET = "Only this bucket, from 0 to 255.";

  @Command(
      name = "put",
      description = "Store files as blobs, and print each one's key once it is durable.",
      footer = {"%nExample:", "  tar c src | fxfs blob put --key sources demo.img -"})
  static final class Put implements Subcommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Option(
        names = "--key",
        paramLabel = "KEY",
        description = {
          "Name the blob, and replace one that has the name. " + KEY,
          "Default: the first 160 bits of the content's SHA-256."
        })
    @Nullable String key;

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Parameters(
        index = "1..*",
        arity = "1..*",
        paramLabel = "FILE",
        description = "A file, or - for stdin.")
    List<Path> files = new ArrayList<>();

    @Override
    public int run(Context context) {
      if ("".equals(key)) {
        // As from a variable that is not set: each such put would replace the one before.
        throw new TypeConversionException("--key is empty; leave it out to use the content's key");
      }
      if (key != null && files.size() > 1) {
        throw new TypeConversionException("--key names one blob, so give one FILE");
      }
      if (Collections.frequency(files, InputFiles.STANDARD)
              + (InputFiles.STANDARD.equals(volume.keyFile) ? 1 : 0)
          > 1) {
        throw new TypeConversionException("standard input can be read only once");
      }
      files.forEach(file -> checkApart(file, target));
      Terminal terminal = context.terminal();
      try (InputFiles input = new InputFiles(files, context)) {
        volume.run(
            context,
            target,
            choice -> new PutBlobs(choice, key, files.size()),
            event -> {
              terminal.line(((Event.Blob) event).key());
              terminal.flush();
            },
            Streams.from(Parts.join(input, files.size()), "the files"));
      }
      return DONE;
    }
  }

  @Command(
      name = "get",
      description = "Write a blob, or a range of it, to a file or to stdout.",
      footer = {"%nExample:", "  fxfs blob get demo.img sources sources.tar"})
  static final class Get implements Subcommand {
    @Mixin SourceOptions volume = new SourceOptions();

    @Option(
        names = "--offset",
        paramLabel = "N",
        converter = Sizes.class,
        description = "Skip this many bytes.")
    long offsetBytes;

    @Option(
        names = "--length",
        paramLabel = "N",
        converter = Sizes.class,
        description = "Write at most this many bytes.")
    long lengthBytes = Long.MAX_VALUE;

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Parameters(index = "1", paramLabel = "KEY", description = KEY)
    String key = "";

    @Parameters(
        index = "2",
        arity = "0..1",
        paramLabel = "FILE",
        converter = Commands.NewFile.class,
        description = "Made or replaced only once it is whole. Default: -, which is stdout.")
    Path file = InputFiles.STANDARD;

    @Override
    public int run(Context context) {
      if (file.equals(InputFiles.STANDARD)) {
        fetch(context, context.toStandardOutput(), !Keyboard.isTerminal(1));
      } else {
        checkApart(file, target);
        WholeFile.write(file, out -> fetch(context, Streams.to(out, file.toString()), true));
      }
      return DONE;
    }

    private void fetch(Context context, Streams streams, boolean showsProgress) {
      volume.run(
          context,
          target,
          choice -> new GetBlob(choice, key, offsetBytes, lengthBytes),
          event -> {
            if (showsProgress && event instanceof Event.Progressed progress) {
              context.terminal().progress("fetching", progress.doneBytes(), progress.totalBytes());
            }
          },
          streams);
    }
  }

  @Command(
      name = "rm",
      description = "Remove blobs. A key that names none is reported, and the others still go.",
      footer = {"%nExample:", "  fxfs blob rm demo.img sources"})
  static final class Remove implements Subcommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Parameters(index = "1..*", arity = "1..*", paramLabel = "KEY", description = KEY)
    List<String> keys = new ArrayList<>();

    @Override
    public int run(Context context) {
      List<String> distinct = keys.stream().distinct().toList();
      RemoveBlobs.Result result =
          volume
              .showing("removing")
              .run(context, target, choice -> new RemoveBlobs(choice, distinct));
      result.complaints().forEach(context.terminal()::message);
      return result.complaints().isEmpty() ? DONE : FAILED;
    }
  }

  /** What {@code ls} and {@code stat} both take. */
  private abstract static class OnBuckets implements Subcommand {
    @Mixin SourceOptions volume = new SourceOptions();

    @Option(names = "--json", description = Main.JSON)
    boolean json;

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Parameters(
        index = "1",
        arity = "0..1",
        paramLabel = "BUCKET",
        converter = BucketNumber.class,
        description = BUCKET)
    @Nullable Integer bucket;
  }

  @Command(
      name = "ls",
      description = "List the key of each blob, and its size in bytes.",
      footer = {"%nExample:", "  fxfs blob ls demo.img"})
  static final class Show extends OnBuckets {
    @Override
    public int run(Context context) {
      Terminal terminal = context.terminal();
      Terminal.JsonList list = terminal.jsonList("blobs");
      volume.run(
          context,
          target,
          choice -> new ListBlobs(choice, bucket),
          event -> {
            Event.Blob blob = (Event.Blob) event;
            if (json) {
              list.add(blob);
            } else {
              terminal.line(blob.key() + " " + blob.sizeBytes());
            }
          });
      if (json) {
        list.end();
      }
      return DONE;
    }
  }

  @Command(
      name = "stat",
      description = "Show the used and the free space of the buckets.",
      footer = {"%nExample:", "  fxfs blob stat demo.img"})
  static final class Report extends OnBuckets {
    @Override
    public int run(Context context) {
      ReportBuckets.Result result =
          volume.run(context, target, choice -> new ReportBuckets(choice, bucket));
      if (json) {
        context.terminal().json(result);
        return DONE;
      }
      Table table = new Table("BUCKET", "BLOBS", "USED", "FREE");
      int empty = 0;
      for (ReportBuckets.Entry entry : result.buckets()) {
        if (entry.blobs() > 0 || bucket != null) {
          table.add(
              entry.bucket(),
              entry.blobs(),
              Sizes.format(entry.usedBytes()),
              free(entry.freeBytes()));
        } else {
          empty++;
        }
      }
      if (empty > 0) {
        table.add(empty + " empty", 0, Sizes.format(0), free(result.bucketLimitBytes()) + " each");
      }
      table.print(context.terminal());
      return DONE;
    }

    private static String free(@Nullable Long bytes) {
      return bytes == null ? "unlimited" : Sizes.format(bytes);
    }
  }

  static final class BucketNumber implements ITypeConverter<Integer> {
    @Override
    public Integer convert(String text) {
      if (!text.matches("\\d{1,3}") || Integer.parseInt(text) >= Blobs.BUCKETS) {
        throw new TypeConversionException("'" + text + "' is not a bucket from 0 to 255");
      }
      return Integer.valueOf(text);
    }
  }

  /** Reading the device as a file would drop our lock on it, and writing would destroy it. */
  private static void checkApart(Path file, Path target) {
    if (OwnFiles.isDevice(target, file)) {
      throw new FxfsException(ErrorCode.INVALID, file + " is the target itself; name another file");
    }
  }
}
