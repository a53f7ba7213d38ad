package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.VolumeSink;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Make a file system.",
      "A device needs at least 16 MiB, and a new image file needs --size or --from. The "
          + "file system has one volume, named default, whose root belongs to you.",
      "%nWithout --force, all of the device must be zeros or 0xff, even the part beyond"
          + " --size. It is read to find out, except for the holes of an image.",
      "%nWith --force and --from, nothing is replaced unless every entry was imported."
          + " A new image keeps the old one's owner, mode and extended attributes. If the old"
          + " one has several names, or this user may not replace it, the new one is copied"
          + " into it. Ctrl-C waits for such a copy.",
      "%n--minimal and --reproducible make only image files, of at least 16 MiB, which"
          + " can be copied to a used device. The metadata is protected from the first"
          + " writable mount that has room. They need about 1 KiB of heap for each file, and"
          + " room for all files of up to 2 KiB. An archive is first unpacked beside the"
          + " image."
    },
    footer = {"%nExample:", "  fxfs mkfs --size 4G --label photos demo.img"})
final class MkfsCommand implements Subcommand {

  record Result(String device, long deviceBytes, String label) {}

  record SharedResult(String url, int blockBytes, String label) {}

  @Option(
      names = "--size",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description =
          "Make or resize the image file, such as 512M or 4G, or use this much of a block device.")
  @Nullable Long sizeBytes;

  @Option(
      names = {"-f", "--force"},
      description = "Overwrite a device that is not blank; with --from, once the new one is whole.")
  boolean force;

  @Option(
      names = {"-q", "--quiet"},
      description = "Print nothing on success.")
  boolean quiet;

  @Mixin CreationOptions creation = new CreationOptions();

  @Option(
      names = "--minimal",
      description = {
        "Make the smallest image. It takes writes once it has been grown.",
        "Until then, even a delete may be refused."
      })
  boolean minimal;

  @Option(
      names = "--reproducible",
      description = {
        "Make the same image from the same files. No time in it is after SOURCE_DATE_EPOCH.",
        "Each file's times become that of its modification, in whole seconds, and long"
            + " runs of zeros become holes. Owners, modes and extended attributes count as part"
            + " of the files, but an archive's order does not. A directory that an archive"
            + " leaves out belongs to root.",
        "The UUID is a hash of all that. Encryption is refused, since its key must be" + " random."
      })
  boolean reproducible;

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

  @Option(
      names = "--storage",
      paramLabel = "URL",
      description = "For a URL: keep file data in objects under s3://BUCKET/PREFIX.")
  @Nullable String storage;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(paramLabel = "DEVICE", description = Target.DEVICE_OR_URL)
  Target target = Target.NONE;

  @Override
  public int run(Context context) {
    if (storage != null && !ClusterOptions.isCluster(target.text())) {
      throw new TypeConversionException("--storage needs a cluster's URL");
    }
    TargetBackend.Formatted made = target.openAsTyped(context, tls).format(this);
    if (json) {
      context.terminal().json(made.report());
    } else if (!quiet) {
      context.terminal().line("formatted " + made.summary());
    }
    ImportSource source = made.source();
    return source == null ? DONE : FileOperands.statusOf(source.problems());
  }

  static VolumeSink.Settings importSettings(User owner) {
    return new VolumeSink.Settings(
        new byte[] {'/'},
        /* compare= */ true,
        /* delete= */ false,
        List.of(),
        owner.uid(),
        owner.gid());
  }
}
