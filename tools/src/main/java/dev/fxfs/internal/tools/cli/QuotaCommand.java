package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.QuotaUsage;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.tools.command.AdminRequest;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.LiteralPaths;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = "Limit users, groups and projects, and show what they use.",
    subcommands = {QuotaCommand.Configure.class, QuotaCommand.ShowReport.class},
    footer = {"%nExample:", "  fxfs quota set mnt --user alice --bytes 10G"})
final class QuotaCommand extends CommandGroup {
  @Command(
      name = "set",
      description = {
        "Limit a user, a group or a directory tree. A limit that is not given stays.",
        "%nA volume's first limit reads all its inodes, and a new or ended project those"
            + " below it. Writers go on meanwhile, and the limit is sure to hold once the"
            + " command returns. After a crash, a project has all its files or does not exist."
      },
      footer = {"%nExample:", "  fxfs quota set mnt --project /photos --bytes 10G --inodes 100000"})
  static final class Configure extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Option(names = "--user", paramLabel = "U", description = "A name or a uid.")
    @Nullable String user;

    @Option(names = "--group", paramLabel = "G", description = "A name or a gid.")
    @Nullable String group;

    @Option(
        names = "--project",
        paramLabel = "PATH",
        description = "A directory, from the volume's own root.")
    @Nullable String project;

    @Option(
        names = "--bytes",
        paramLabel = "SIZE",
        converter = Limits.Bytes.class,
        description = "The most that the files may take, or none.")
    @Nullable Long bytes;

    @Option(
        names = "--inodes",
        paramLabel = "N",
        converter = Limits.Count.class,
        description = "The most files and directories, or none.")
    @Nullable Long inodes;

    @Override
    public int run(Context context) {
      if (Stream.of(user, group, project).filter(Objects::nonNull).count() != 1) {
        throw new TypeConversionException("give one of --user, --group and --project");
      }
      if (bytes == null && inodes == null) {
        throw new TypeConversionException("give --bytes or --inodes");
      }
      if (project != null) {
        FileOperands.requireNotEmpty(project);
      }
      Admin.QuotaKind kind =
          user != null
              ? Admin.QuotaKind.USER
              : group != null ? Admin.QuotaKind.GROUP : Admin.QuotaKind.PROJECT;
      long id =
          user != null ? Accounts.USER.idOf(user) : group != null ? Accounts.GROUP.idOf(group) : 0;
      volume
          .withElapsedTime("counting")
          .run(context, target, choice -> new SetQuota(choice, kind, id, project, bytes, inodes));
      return DONE;
    }
  }

  @Command(
      name = "report",
      description = "Show what a volume and its users, groups and projects use, and their limits.",
      footer = {"%nExample:", "  fxfs quota report mnt"})
  static final class ShowReport extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Option(names = "--json", description = Main.JSON)
    boolean json;

    @Override
    public int run(Context context) {
      Result result = volume.run(context, target, ReportQuotas::new);
      if (json) {
        context.terminal().json(result);
        return DONE;
      }
      Table table = new Table("KIND", "WHO", "BYTES", "LIMIT", "INODES", "LIMIT");
      for (QuotaUsage quota : result.quotas()) {
        Object who =
            switch (quota.kind()) {
              case "volume" -> result.volume();
              case "project" ->
                  Objects.requireNonNullElse(quota.path(), "(inode " + quota.id() + ")");
              default -> quota.id();
            };
        table.add(
            quota.kind(),
            who,
            Sizes.format(quota.usedBytes()),
            Limits.bytes(quota.limitBytes()),
            quota.inodes(),
            Limits.count(quota.limitInodes()));
      }
      table.print(context.terminal());
      return DONE;
    }
  }

  /**
   * Changes those limits of a user, a group or a project that are not null.
   *
   * @param id the uid or gid
   * @param project the top directory, from the volume's root
   */
  record SetQuota(
      VolumeChoice volume,
      Admin.QuotaKind kind,
      long id,
      @Nullable String project,
      @Nullable Long bytes,
      @Nullable Long inodes)
      implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      admin.setQuota(
          host.nameOf(volume),
          kind,
          project == null ? id : directoryAt(host, project),
          bytes,
          inodes);
    }

    private long directoryAt(Host host, String path) {
      return host.withVolume(
          volume,
          open ->
              LiteralPaths.at(
                  open.vfs(),
                  path,
                  inode -> {
                    if (inode.type() != FileType.DIRECTORY) {
                      throw new FxfsException(
                          ErrorCode.NOT_DIRECTORY, "only a directory can be a project");
                    }
                    return inode.id();
                  }));
    }
  }

  record Result(String volume, List<QuotaUsage> quotas) {}

  /** Lists what a volume and each of its users, groups and projects use, and may use. */
  record ReportQuotas(VolumeChoice volume) implements Request<Result> {
    @Override
    public Result run(Host host, Client client) {
      String name = host.nameOf(volume);
      return host.withAdmin(admin -> new Result(name, admin.quotas(name, volume.passphrase())));
    }
  }
}
