package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.tools.host.Location;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.TypeConversionException;

/** Which commands there are, and the parser that reads their arguments. */
final class Commands {
  /** In the order of the help. A new command needs its line here, and its class. */
  static final List<String> NAMES =
      List.of(
          "mkfs",
          "mount",
          "umount",
          "fsck",
          "info",
          "label",
          "dump",
          "overwrite",
          "grow",
          "trim",
          "compact",
          "defrag",
          "scrub",
          "import",
          "export",
          "ls",
          "cat",
          "rm",
          "volume",
          "snapshot",
          "quota",
          "blob",
          "replicate",
          "restore",
          "send",
          "receive",
          "destroy",
          "bench");

  /** What the launcher passes as the command when mount(8) runs it. Help does not list it. */
  static final String MOUNT_HELPER = "mount.fxfs";

  /** What the JVM puts in an argument for bytes that the locale cannot decode. */
  private static final char UNDECODABLE = 0xfffd;

  private static final Pattern SCHEME =
      Pattern.compile("\\s*[A-Za-z0-9+.,_-]+:|(?i:s3|tikv|etcd)//");

  private Commands() {}

  /** The class of the command {@code foo} is {@code FooCommand}, and only it is loaded. */
  static Subcommand create(String name) {
    String word = name.equals(MOUNT_HELPER) ? "mountHelper" : name;
    String type =
        Commands.class.getPackageName()
            + "."
            + Character.toUpperCase(word.charAt(0))
            + word.substring(1)
            + "Command";
    try {
      return Class.forName(type)
          .asSubclass(Subcommand.class)
          .getDeclaredConstructor()
          .newInstance();
    } catch (ReflectiveOperationException e) {
      throw new IllegalArgumentException(name, e);
    }
  }

  static boolean exists(String name) {
    return NAMES.contains(name) || name.equals(MOUNT_HELPER);
  }

  /**
   * Reading a command's annotations is slow in a cold JVM, so once one is named the others are left
   * out.
   */
  static CommandLine parser(String name, @Nullable Subcommand command) {
    CommandSpec root = withCommonOptions(CommandSpec.create().name("fxfs"));
    root.addOption(
        OptionSpec.builder("-V", "--version")
            .versionHelp(true)
            .description("Show the version.")
            .build());
    root.usageMessage()
        .description(
            "Makes, mounts and checks Fxfs, a log-structured file system.",
            "Sizes read as 4096, 512K, 4G or 1.5T, in powers of 1024. Options may stand before or"
                + " after the operands. The exit status is 0 for done, 1 for failed and 2 for bad"
                + " usage; fsck has its own.")
        .footer("%nExample:", "  fxfs mount --create 4G demo.img mnt");
    for (String each : command == null ? NAMES : List.of(name)) {
      Subcommand described = command == null ? create(each) : command;
      root.addSubcommand(each, withCommonOptions(CommandSpec.forAnnotatedObject(described)));
    }
    return new CommandLine(root)
        .setExpandAtFiles(false)
        .setOverwrittenOptionsAllowed(true)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .registerConverter(String.class, Commands::text)
        .registerConverter(Path.class, Commands::path)
        .registerConverter(Location.class, Commands::location)
        .registerConverter(Target.class, Commands::target);
  }

  private static CommandSpec withCommonOptions(CommandSpec spec) {
    spec.subcommands().values().forEach(member -> withCommonOptions(member.getCommandSpec()));
    spec.usageMessage().abbreviateSynopsis(true).sortOptions(false);
    return spec.addOption(
            OptionSpec.builder("-h", "--help")
                .usageHelp(true)
                .description("Show this help.")
                .build())
        .addOption(
            OptionSpec.builder("--debug").description("Show stack traces and log more.").build());
  }

  private static String text(String argument) {
    if (argument.indexOf(UNDECODABLE) >= 0) {
      throw new TypeConversionException("'" + argument + "' is not valid text in this locale");
    }
    return argument;
  }

  private static Location location(String argument) {
    try {
      return S3Url.isS3(argument) ? Location.ofUrl(argument) : Location.of(path(argument));
    } catch (FxfsException e) {
      throw new TypeConversionException(Messages.describe(e));
    }
  }

  /** For a backup. Nothing that may be a mistyped URL is taken for the name of a file. */
  static Location backup(String argument) {
    if (S3Url.isS3(argument)) {
      return location(argument);
    } else if (SCHEME.matcher(argument).lookingAt()) {
      throw new TypeConversionException(
          "a backup is a device or s3://BUCKET/NAME, and a cluster tikv://HOST:PORT/NAME or"
              + " etcd://HOST:PORT/NAME; write ./ before a file name with a colon");
    }
    return Location.of(file(argument));
  }

  private static Target target(String argument) {
    if (S3Url.isS3(argument)) {
      return new Target(location(argument).text());
    } else if (ClusterUrl.isUrl(argument)) {
      return new Target(text(argument));
    }
    Path path = path(argument);
    return new Target((Files.notExists(path) ? file(argument) : path).toString());
  }

  /** For a file that may be created. Refuses a trailing slash, which a Path would silently drop. */
  static final class NewFile implements CommandLine.ITypeConverter<Path> {
    @Override
    public Path convert(String argument) {
      return file(argument);
    }
  }

  private static Path file(String argument) {
    Path path = path(argument);
    if (argument.endsWith("/") && !Files.isDirectory(path)) {
      throw new TypeConversionException(
          "'" + argument + "' ends with a slash, but is not a directory");
    }
    return path;
  }

  static Path path(String argument) {
    if (S3Url.isS3(argument)) {
      throw new TypeConversionException("an s3:// URL does not apply here");
    } else if (ClusterUrl.isUrl(argument)) {
      throw new TypeConversionException(
          "a URL does not apply here; mkfs, mount, fsck, info, import, export, ls, cat and rm"
              + " take a shared file system's in place of a device");
    }
    if (argument.isEmpty()) {
      throw new TypeConversionException("the path is empty");
    }
    try {
      return Path.of(text(argument));
    } catch (InvalidPathException e) {
      throw new TypeConversionException("'" + argument + "' is not a valid path");
    }
  }
}
