package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.BucketUsage;
import dev.fxfs.internal.archive.TargetFiles;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.blob.BlobInfo;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.BlobReader;
import dev.fxfs.internal.store.blob.Blobs;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.FileAccess;
import dev.fxfs.internal.tools.command.MultipartStream;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.OpenVolume;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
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
      BlobCommand.ListAll.class,
      BlobCommand.Stat.class
    },
    footer = {"%nExample:", "  fxfs blob put demo.img backup.tar"})
final class BlobCommand extends CommandGroup {
  private static final String KEY = "Forty hex digits, or any other text, which is hashed.";
  private static final String BUCKET = "Only this bucket, from 0 to 255.";

  @Command(
      name = "put",
      description = {
        "Store files as blobs, and print each one's key once it is durable.",
        "%nIt stops at the first failure, and the blobs whose keys it has printed stay. A"
            + " blob that is being replaced takes its space until the new one is complete.",
        "%nNames and contents share one set of keys, so the name abc has the key of a"
            + " blob that holds abc. Neither replaces the other: remove the old blob first.",
        "%nAn unmounted device is held until the input ends. To pipe one fxfs command"
            + " into another on the same device, mount it."
      },
      footer = {"%nExample:", "  tar c src | fxfs blob put --key sources demo.img -"})
  static final class Put extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Option(
        names = "--key",
        paramLabel = "KEY",
        description = {
          "Name the blob, and replace one that has the name. " + KEY,
          "Default: the first 160 bits of the content's SHA-256."
        })
    @Nullable String key;

    @Parameters(
        index = "1..*",
        arity = "1..*",
        paramLabel = "FILE",
        description = "A file, or - for stdin.")
    List<Path> files = new ArrayList<>();

    @Override
    public int run(Context context) {
      if ("".equals(key)) {
        // An unset shell variable gives this, and each such put would replace the one before.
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
      files.forEach(file -> requireNotTarget(file, target));
      Terminal terminal = context.terminal();
      try (InputFiles input = new InputFiles(files, context)) {
        volume.run(
            context,
            target,
            choice -> new PutBlobs(choice, key, files.size()),
            new Client(
                event -> {
                  terminal.line(((Blob) event).key());
                  terminal.flush();
                },
                Streams.from(MultipartStream.join(input, files.size()), "the files")));
      }
      return DONE;
    }
  }

  @Command(
      name = "get",
      description = {
        "Write a blob, or a range of it, to a file or to stdout.",
        "%nA range is cut at the blob's end. If the blob is replaced or removed"
            + " meanwhile, the read fails. Stdout, a pipe or a device gets the bytes as they are"
            + " verified, so check the exit status."
      },
      footer = {"%nExample:", "  fxfs blob get demo.img sources sources.tar"})
  static final class Get extends TargetCommand {
    @Mixin ReadOptions volume = new ReadOptions();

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
        fetch(context, context.toStandardOutput(), !Tty.isTerminal(1));
      } else {
        requireNotTarget(file, target);
        AtomicFile.write(file, out -> fetch(context, Streams.to(out, file.toString()), true));
      }
      return DONE;
    }

    private void fetch(Context context, Streams streams, boolean showsProgress) {
      volume.run(
          context,
          target,
          choice -> new GetBlob(choice, key, offsetBytes, lengthBytes),
          new Client(
              event -> {
                if (showsProgress && event instanceof Event.Progressed progress) {
                  context
                      .terminal()
                      .progress("fetching", progress.doneBytes(), progress.totalBytes());
                }
              },
              streams));
    }
  }

  @Command(
      name = "rm",
      description = "Remove blobs. A key that names none is reported, and the others still go.",
      footer = {"%nExample:", "  fxfs blob rm demo.img sources"})
  static final class Remove extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Parameters(index = "1..*", arity = "1..*", paramLabel = "KEY", description = KEY)
    List<String> keys = new ArrayList<>();

    @Override
    public int run(Context context) {
      List<String> distinct = keys.stream().distinct().toList();
      List<String> missingKeys =
          volume
              .withElapsedTime("removing")
              .run(context, target, choice -> new RemoveBlobs(choice, distinct));
      missingKeys.forEach(context.terminal()::message);
      return missingKeys.isEmpty() ? DONE : FAILED;
    }
  }

  /** What {@code ls} and {@code stat} both take. */
  private abstract static class BucketCommand extends TargetCommand {
    @Mixin ReadOptions volume = new ReadOptions();

    @Option(names = "--json", description = Main.JSON)
    boolean json;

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
  static final class ListAll extends BucketCommand {
    @Override
    public int run(Context context) {
      Terminal terminal = context.terminal();
      Terminal.JsonList list = terminal.jsonList("blobs");
      volume.run(
          context,
          target,
          choice -> new ListBlobs(choice, bucket),
          event -> {
            Blob blob = (Blob) event;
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
      description = {
        "Show the used and the free space of the buckets.",
        "%nFree space is what the bucket limit leaves. The volume's limit and the device"
            + " may leave less. It needs no passphrase."
      },
      footer = {"%nExample:", "  fxfs blob stat demo.img"})
  static final class Stat extends BucketCommand {
    @Override
    public int run(Context context) {
      BucketUsage result = volume.run(context, target, choice -> new ReportBuckets(choice, bucket));
      if (json) {
        context.terminal().json(result);
        return DONE;
      }
      Table table = new Table("BUCKET", "BLOBS", "USED", "FREE");
      int empty = 0;
      for (BucketUsage.Entry entry : result.buckets()) {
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
  private static void requireNotTarget(Path file, Location target) {
    if (!target.inS3() && TargetFiles.isDevice(target.path(), file)) {
      throw new FxfsException(ErrorCode.INVALID, file + " is the target itself; name another file");
    }
  }

  /**
   * Stores blobs one after another, and sends a {@link Blob} for each once it is durable. The input
   * holds them as {@link MultipartStream}.
   *
   * @param key the name of the only blob, or null for the keys of the contents
   */
  record PutBlobs(VolumeChoice volume, @Nullable String key, int count)
      implements Request.Writing<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      BlobKey named = key == null ? null : BlobKey.parse(key);
      host.refuseNeedlessKey(volume);
      FileAccess.Work<OpenVolume, Boolean> put =
          open -> {
            Blobs blobs = new Blobs(open.volume());
            for (int i = 0; i < count; i++) {
              host.requireOpen();
              client.send(
                  ListBlobs.describe(blobs, blobs.put(named, MultipartStream.next(client.in()))));
            }

            return true;
          };
      return host.withVolume(volume, put::run);
    }
  }

  /** Streams a range of a blob, cut at its end, and returns the range's length. */
  record GetBlob(VolumeChoice volume, String key, long offsetBytes, long lengthBytes)
      implements Request<Long> {
    /** How much is sent between two reports of progress. */
    private static final long STEP_BYTES = 8 << 20;

    @Override
    public Long run(Host host, Client client) {
      FileAccess.Work<OpenVolume, Long> get =
          open -> {
            BlobReader blob = open(new Blobs(open.volume()));
            long total = Math.min(lengthBytes, Math.max(0, blob.size() - offsetBytes));

            for (long done = 0; done < total; ) {
              host.requireOpen();
              done +=
                  blob.transferTo(
                      offsetBytes + done, Math.min(STEP_BYTES, total - done), client.out());
              client.send(new Event.Progressed(done, total));
            }

            return total;
          };
      return host.withVolume(volume, get::run);
    }

    private BlobReader open(Blobs blobs) {
      try {
        return blobs.open(BlobKey.parse(key));
      } catch (FxfsException e) {
        throw e.code() == ErrorCode.NOT_FOUND
            ? new FxfsException(e.code(), RemoveBlobs.missing(key), e)
            : e;
      }
    }
  }

  /** Durably removes those of the blobs that exist, and returns a line for each that does not. */
  record RemoveBlobs(VolumeChoice volume, List<String> keys)
      implements Request.Writing<List<String>> {

    /** Gives the key as it was typed, since the user would not recognize its hash. */
    static String missing(String key) {
      return "there is no blob with the key '" + key + "'";
    }

    @Override
    public List<String> run(Host host, Client client) {
      return host.withVolume(
          volume,
          open -> {
            List<String> missingKeys = new ArrayList<>();
            for (String key : keys) {
              host.requireOpen();
              try {
                new Blobs(open.volume()).remove(BlobKey.parse(key));
              } catch (FxfsException e) {
                if (e.code() != ErrorCode.NOT_FOUND) {
                  throw e;
                }
                missingKeys.add(missing(key));
              }
            }
            return missingKeys;
          });
    }
  }

  /** Sends a {@link Blob} for each blob of a bucket, or of all buckets if that is null. */
  record ListBlobs(VolumeChoice volume, @Nullable Integer bucket) implements Request<Boolean> {
    static Blob describe(Blobs blobs, BlobInfo blob) {
      return new Blob(blob.key().hex(), blob.size(), blobs.bucketOf(blob.key()));
    }

    @Override
    public Boolean run(Host host, Client client) {
      return host.withVolume(
          volume,
          open -> {
            Blobs blobs = new Blobs(open.volume());
            Iterator<BlobInfo> listing = bucket == null ? blobs.list() : blobs.list(bucket);
            while (listing.hasNext()) {
              host.requireOpen();
              client.send(describe(blobs, listing.next()));
            }
            return true;
          });
    }
  }

  /** A blob that was listed, or has become durable. Scripts read these names. */
  record Blob(String key, long sizeBytes, int bucket) implements Event {}

  /** Reports how full a bucket is, or each bucket if that is null. */
  record ReportBuckets(VolumeChoice volume, @Nullable Integer bucket)
      implements Request<BucketUsage> {
    @Override
    public BucketUsage run(Host host, Client client) {
      return host.withAdmin(
          admin -> admin.buckets(host.nameOf(volume), host.snapshotOf(volume), bucket));
    }
  }
}
