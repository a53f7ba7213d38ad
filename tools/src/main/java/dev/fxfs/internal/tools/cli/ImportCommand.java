package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Excludes;
import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.RootOwnedSink;
import dev.fxfs.internal.archive.TreeReceiver;
import dev.fxfs.internal.archive.VolumeSink;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.FileAccess;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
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
      "Files that are there already are skipped if unchanged, and otherwise replaced in one step.",
      "%nPATH is made if missing, and gets the attributes of SOURCE. An unchanged file"
          + " still gets the source's mode, owner and attributes. A directory with files is"
          + " replaced by a file only with --delete. A crash can leave a new symlink or"
          + " special file as .fxfs-import-*, which the next run removes.",
      "%nA file that changes while it is read is not imported. The image and its mounts"
          + " are left out of a directory that holds them. A full disk or a broken archive"
          + " ends the command.",
      "%nIn an archive, a leading / or ./ is dropped, and an entry with .. is refused."
          + " A symlink in an entry's path is followed, with PATH as its root, and must lead"
          + " to a place inside PATH. Owners go by number, but an ACL that has only names is"
          + " read by this machine's accounts. Attributes that Linux does not allow are"
          + " skipped with a warning.",
      "%nAn archive without closing blocks, or with a trailer, is imported with a"
          + " warning. Since entries may be missing, --delete then removes nothing and exits"
          + " with 1. If 'fxfs export' wrote it, it counts as truncated. Joined archives are"
          + " refused, and with --delete so are empty ones.",
      "%nA compressed archive is read twice, first for its checksum. From a pipe it"
          + " waits in $TMPDIR or /var/tmp, encrypted and without a name. Plain tar, lzma and"
          + " compress have no checksum of their contents."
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
      description = {
        "Leave out, and never delete, what matches. May be given several times.",
        "A glob matches at any depth, or with a leading / or ./ from the top of SOURCE."
            + " With a trailing / it matches only directories. *, ?, [a-z] and {a,b} work within"
            + " a name, and ** across names."
      })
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
      description = "A directory, a tar file, plain or compressed, or - for one on stdin.")
  Path source = Path.of("");

  @Parameters(
      index = "2",
      arity = "0..1",
      paramLabel = "PATH",
      description = "The directory to fill, from the volume's own root. Default: /.")
  String path = "/";

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    ImportSource.requireOneUseOfStdin(source, volume.keyFile);
    TargetBackend backend = target.open(context, tls);
    ClusterBackend.refuse("--grow", grow && !backend.canGrow());
    ImportSource tree = new ImportSource(context, backend, source, excludesOf(globs));
    VolumeSink.Settings settings =
        new VolumeSink.Settings(
            FileOperands.bytesOf(path),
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
              client ->
                  backend.runOnFiles(
                      volume,
                      choice -> new Import(choice, settings, grow, /* allRoot= */ false),
                      client));
    } catch (FxfsException e) {
      throw e.code() == ErrorCode.NO_SPACE && !grow && backend.canGrow()
          ? new FxfsException(e.code(), e.getMessage() + "; --grow enlarges an image", e)
          : e;
    }
    long failed = tree.problems().count();
    boolean deleteSkipped = delete && !tree.wasComplete();
    if (deleteSkipped) {
      terminal.message(
          "--delete was not carried out, since "
              + (failed > 0 ? "not everything was imported" : "the archive may be cut short"));
    }
    if (json) {
      terminal.json(
          new Result(
              done.added(),
              done.changed(),
              done.unchanged(),
              done.deleted(),
              failed,
              done.bytes()));
    } else {
      terminal.line(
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
    return deleteSkipped ? FAILED : FileOperands.statusOf(tree.problems());
  }

  static Excludes excludesOf(List<String> globs) {
    try {
      return new Excludes(globs);
    } catch (FxfsException e) {
      throw new TypeConversionException(e.getMessage());
    }
  }

  /** Merges the tree that the client sends into a volume, durably. */
  record Import(VolumeChoice volume, VolumeSink.Settings settings, boolean grow, boolean allRoot)
      implements FileRequest<VolumeSink.Result>, Request.Writing<VolumeSink.Result> {
    @Override
    public VolumeSink.Result run(Host host, Client client) {
      if (grow && host.device().isBlockDevice()) {
        throw new FxfsException(
            ErrorCode.INVALID,
            host.path() + " is a block device; --grow enlarges image files only");
      }
      host.refuseNeedlessKey(volume);
      return FileRequest.super.run(host, client);
    }

    @Override
    public VolumeSink.Result runOn(FileAccess files, Client client) {
      Problems problems = new Problems(line -> client.send(new Event.Skipped(line)));
      return files.edit(
          grow,
          editor -> {
            VolumeSink sink = new VolumeSink(editor, settings, problems);
            try (TreeReceiver receiver =
                new TreeReceiver(allRoot ? new RootOwnedSink(sink) : sink, client.out())) {
              receiver.receiveFrom(client.in(), files::requireOpen);
            }
            return sink.result();
          });
    }
  }
}
