package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.store.format.Scope;
import dev.fxfs.internal.tools.command.ReportQuotas;
import dev.fxfs.internal.tools.command.SetQuota;
import java.nio.file.Path;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = "Limit users, groups and projects, and show what they use.",
    subcommands = {QuotaCommand.Configure.class, QuotaCommand.Show.class},
    footer = {"%nExample:", "  fxfs quota set mnt --user alice --bytes 10G"})
final class QuotaCommand extends Family {
  @Command(
      name = "set",
      description = "Limit a user, a group or a directory tree. A limit that is not given stays.",
      footer = {"%nExample:", "  fxfs quota set mnt --project /photos --bytes 10G --inodes 100000"})
  static final class Configure implements Subcommand {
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

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Override
    public int run(Context context) {
      if (Stream.of(user, group, project).filter(Objects::nonNull).count() != 1) {
        throw new TypeConversionException("give one of --user, --group and --project");
      }
      if (bytes == null && inodes == null) {
        throw new TypeConversionException("give --bytes or --inodes");
      }
      if (project != null && project.isEmpty()) {
        throw new TypeConversionException("the path is empty; the root is /");
      }
      Scope scope = scope();
      volume
          .showing("counting")
          .run(
              context,
              target,
              choice -> new SetQuota(choice, scope.kind(), scope.id(), project, bytes, inodes));
      return DONE;
    }

    private Scope scope() {
      if (user != null) {
        return new Scope(Scope.Kind.USER, Accounts.USER.idOf(user));
      }
      return group == null
          ? Scope.project(0)
          : new Scope(Scope.Kind.GROUP, Accounts.GROUP.idOf(group));
    }
  }

  @Command(
      name = "report",
      description = "Show what a volume and its users, groups and projects use, and their limits.",
      footer = {"%nExample:", "  fxfs quota report mnt"})
  static final class Show implements Subcommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Option(names = "--json", description = Main.JSON)
    boolean json;

    @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
    Path target = Path.of("");

    @Override
    public int run(Context context) {
      ReportQuotas.Result result = volume.run(context, target, ReportQuotas::new);
      if (json) {
        context.terminal().json(result);
        return DONE;
      }
      Table table = new Table("KIND", "WHO", "BYTES", "LIMIT", "INODES", "LIMIT");
      for (ReportQuotas.Entry quota : result.quotas()) {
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
}
