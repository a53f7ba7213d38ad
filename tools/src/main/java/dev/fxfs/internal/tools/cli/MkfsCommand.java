package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Excludes;
import dev.fxfs.internal.archive.VolumeSink;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Make a file system.",
      "A device needs at least 16 MiB, and a new image file needs --size or --from. The "
          + "file system has one volume, named default, whose root belongs to you."
    },
    footer = {"%nExample:", "  fxfs mkfs --size 4G --label photos demo.img"})
final class MkfsCommand implements Subcommand {

  record Result(String device, long deviceBytes, String label) {}

  record SharedResult(String url, int blockBytes, String label) {}

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "Make or resize the image file, such as 512M or 4G.")
  @Nullable Long sizeBytes;

  @Option(
      names = {"-L", "--label"},
      paramLabel = "LABEL",
      description = "Name the file system.")
  String label = "";

  @Option(
      names = {"-f", "--force"},
      description = "Overwrite a device that is not blank; with --from, once the new one is whole.")
  boolean force;

  @Option(
      names = {"-q", "--quiet"},
      description = "Print nothing on success.")
  boolean quiet;

  @Option(
      names = "--from",
      paramLabel = "DIR",
      description =
          "Fill it from a directory or a tar file. Without --size, the image is made to fit.")
  @Nullable Path from;

  @Option(names = "--compress", description = "Compress the default volume's files with LZ4.")
  boolean compress;

  @Option(names = "--encrypt", description = "Encrypt the default volume under a passphrase.")
  boolean encrypt;

  @Option(names = "--key-file", paramLabel = "FILE", description = VolumeOptions.KEY_FILE)
  @Nullable Path keyFile;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Option(
      names = "--block-size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "For a URL: a power of two from 4K to 1M. Default: 64K.")
  @Nullable Long blockBytes;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(paramLabel = "DEVICE", description = Target.DEVICE_OR_URL)
  Target target = Target.NONE;

  @Override
  public int run(Context context) {
    TargetBackend.Formatted made = target.openAsTyped(context, tls).format(this);
    if (json) {
      context.terminal().json(made.report());
    } else if (!quiet) {
      context.terminal().line("formatted " + made.summary());
    }
    ImportSource source = made.source();
    return source == null ? DONE : FileOperands.statusOf(source.problems());
  }

  /** What {@code --from} names, after the checks that need no file system. */
  @Nullable ImportSource source(Context context, TargetBackend backend) {
    if (from == null) {
      return null;
    }
    ImportSource.requireOneUseOfStdin(from, keyFile);
    ImportSource source = new ImportSource(context, backend, from, new Excludes(List.of()));
    source.checkStart();
    return source;
  }

  static VolumeSink.Settings importSettings(Context context) {
    return new VolumeSink.Settings(
        new byte[] {'/'},
        /* compare= */ true,
        /* delete= */ false,
        List.of(),
        context.owner().uid(),
        context.owner().gid());
  }
}
