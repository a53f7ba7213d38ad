package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Excludes;
import dev.fxfs.internal.archive.VolumeSink;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.command.Import;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Copy a directory's contents or a tar archive into a volume.",
      "Files that are there already are skipped if unchanged, and otherwise replaced in one step."
    },
    footer = {"%nExample:", "  fxfs import --exclude '*.tmp' demo.img ~/photos /photos"})
final class ImportCommand implements Subcommand {
  record Result(
      long added, long changed, long unchanged, long deleted, long failed, long copiedBytes) {}

  @Mixin VolumeOptions volume = new VolumeOptions();

  @Option(names = "--delete", description = "Remove what is under PATH but not in SOURCE.")
  boolean delete;

  @Option(
      names = "--exclude",
      paramLabel = "GLOB",
      description = "Leave out, and never delete, what matches. May be given several times.")
  List<String> globs = new ArrayList<>();

  @Option(
      names = "--quick",
      description =
          "Do not read a directory's files whose size and time are those of their copies.")
  boolean quick;

  @Option(names = "--grow", description = "Enlarge the image when it is full.")
  boolean grow;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Parameters(
      index = "1",
      paramLabel = "SOURCE",
      description =
          "A directory, a tar file, plain or packed with gzip or bzip2, or - for one on stdin.")
  Path source = Path.of("");

  @Parameters(
      index = "2",
      arity = "0..1",
      paramLabel = "PATH",
      description = "The directory to fill, from the volume's own root. Default: /.")
  String path = "/";

  @Override
  public int run(Context context) {
    ImportSource.checkApart(source, volume.keyFile);
    boolean shared = target.url().isPresent();
    Target.refuse("--grow", grow && shared);
    ImportSource tree = new ImportSource(context, target, source, excludes());
    VolumeSink.Settings settings =
        new VolumeSink.Settings(
            FileOptions.bytesOf(path),
            tree.isArchive() || !quick,
            delete,
            globs,
            context.owner().uid(),
            context.owner().gid());
    VolumeSink.Result done;
    try {
      done =
          tree.send(
              /* verifyFirst= */ true,
              (streams, events) ->
                  volume.runOnFiles(
                      context,
                      target,
                      tls,
                      choice -> new Import(choice, settings, grow),
                      events,
                      streams));
    } catch (FxfsException e) {
      throw e.code() == ErrorCode.NO_SPACE && !grow && !shared
          ? new FxfsException(e.code(), e.getMessage() + "; --grow enlarges an image", e)
          : e;
    }
    long failed = tree.problems().count();
    boolean spared = delete && !tree.wasComplete();
    if (spared) {
      context
          .terminal()
          .message(
              "--delete was not carried out, since "
                  + (failed > 0 ? "not everything was imported" : "the archive may be cut short"));
    }
    if (json) {
      context
          .terminal()
          .json(
              new Result(
                  done.added(),
                  done.changed(),
                  done.unchanged(),
                  done.deleted(),
                  failed,
                  done.bytes()));
    } else {
      context
          .terminal()
          .line(
              String.format(
                  Locale.ROOT,
                  "%d added, %d changed, %d unchanged, %d deleted%s; %s copied",
                  done.added(),
                  done.changed(),
                  done.unchanged(),
                  done.deleted(),
                  failed == 0 ? "" : ", " + failed + " failed",
                  Sizes.format(done.bytes())));
    }
    return spared ? FAILED : FileOptions.statusOf(tree.problems());
  }

  private Excludes excludes() {
    try {
      return new Excludes(globs);
    } catch (FxfsException e) {
      throw new TypeConversionException(e.getMessage());
    }
  }
}
